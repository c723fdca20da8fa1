import { duration } from '../../config/units.ts';

// In a URL the + of an offset turns into a space.
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(?: ?(?:Z|UTC)| ?([-+ ])(\d\d):?(\d\d)?)?)?$/i;

/** Epoch milliseconds, from an age such as `15m`, from a date, which is in UTC unless it has an offset, or from themselves. */
export function parseTime(text: string, now: number): number | undefined {
  // A shorter number is an age that has lost its unit, or is in seconds.
  if (/^\d+$/.test(text)) return text.length === 13 ? Number(text) : undefined;
  const age = duration.safeParse(text.replace(/\s+ago$/i, ''));
  if (age.success) return now - age.data;
  const [, day, minute = '00:00', second = ':00', sign, hours = '00', minutes = '00'] = DATE.exec(text) ?? [];
  const time = Date.parse(`${day ?? ''}T${minute}${second}${sign === '-' ? '-' : '+'}${hours}:${minutes}`);
  if (day === undefined || Number.isNaN(time)) return undefined;
  // Date takes 30 February for a day in March.
  return new Date(day).toISOString().startsWith(day) ? time : undefined;
}
