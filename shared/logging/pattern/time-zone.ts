import { suggest } from '../../config/suggest.ts';
import { PatternError } from './compile.ts';

/** A second as the clocks of one place show it. */
export interface WallClock {
  /** Read it with the `getUTC…` methods. */
  readonly date: Date;
  readonly offsetMinutes: number;
  readonly epochSeconds: number;
  readonly zoneName: (style: 'short' | 'long') => string;
}

interface Zone {
  offsetMinutes(epochMs: number): number;
  name(epochMs: number, style: 'short' | 'long'): string;
}

const FIXED_OFFSET = /^(?:GMT|UTC)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?$/i;
// Each knows the abbreviations of its own part of the world only.
const NAMING_LOCALES = ['en-US', 'en-GB', 'en-IN', 'en-AU', 'ja-JP'];

/** Takes an IANA name, `UTC` or an offset such as `GMT-03:30`; without one, the zone of this process. */
export function wallClockIn(timeZone: string | undefined): (epochMs: number) => WallClock {
  const zone = findZone(timeZone);
  let last: WallClock | undefined;
  return (epochMs) => {
    const epochSeconds = Math.floor(epochMs / 1000);
    if (last?.epochSeconds === epochSeconds) return last;
    const offsetMinutes = zone.offsetMinutes(epochMs);
    const date = new Date((epochSeconds + offsetMinutes * 60) * 1000);
    const names: { short?: string; long?: string } = {};
    last = { date, offsetMinutes, epochSeconds, zoneName: (style) => (names[style] ??= zone.name(epochMs, style)) };
    return last;
  };
}

/** `+0530`, or `+05:30` with a colon for `separator`. */
export function formatOffset(minutes: number, separator = ''): string {
  const size = Math.abs(minutes);
  return `${minutes < 0 ? '-' : '+'}${pad(Math.floor(size / 60), 2)}${separator}${pad(size % 60, 2)}`;
}

export function pad(value: number, width: number, filler = '0'): string {
  return String(value).padStart(width, filler);
}

function findZone(timeZone: string | undefined): Zone {
  if (timeZone === undefined) {
    return { offsetMinutes: (epochMs) => -new Date(epochMs).getTimezoneOffset(), name: namesIn(undefined) };
  }
  if (/^(?:UTC|GMT|Z)$/i.test(timeZone)) {
    return { offsetMinutes: () => 0, name: namesIn('UTC', timeZone.toUpperCase() === 'GMT' ? 'GMT' : 'UTC') };
  }
  const fixed = parseOffset(timeZone);
  if (fixed !== undefined) return { offsetMinutes: () => fixed, name: () => `GMT${formatOffset(fixed, ':')}` };
  try {
    const offset = zonePart('en-US', timeZone, 'longOffset');
    return { offsetMinutes: (epochMs) => parseOffset(offset(epochMs).slice(0, 9)) ?? 0, name: namesIn(timeZone) };
  } catch (cause) {
    const meant = suggest(timeZone, ['UTC', ...Intl.supportedValuesOf('timeZone')]);
    throw new PatternError(`unknown time zone "${timeZone}"${meant ? `; did you mean "${meant}"?` : ''}`, { cause });
  }
}

function parseOffset(text: string): number | undefined {
  const [, sign, hours, minutes = 0] = FIXED_OFFSET.exec(text) ?? [];
  return sign === undefined ? undefined : (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

/** Intl's data costs megabytes, so it is touched only by a pattern that prints a name. */
function namesIn(timeZone: string | undefined, abbreviation?: string): Zone['name'] {
  let long: ((epochMs: number) => string) | undefined;
  let short: ((epochMs: number) => string)[] | undefined;
  return (epochMs, style) => {
    if (style === 'long') return (long ??= zonePart('en-US', timeZone, 'long'))(epochMs);
    if (abbreviation) return abbreviation;
    short ??= NAMING_LOCALES.map((locale) => zonePart(locale, timeZone, 'short'));
    const names = short.map((name) => name(epochMs));
    return names.find((name) => /^[A-Z]+$/.test(name)) ?? names[0] ?? '';
  };
}

function zonePart(
  locale: string,
  timeZone: string | undefined,
  timeZoneName: 'short' | 'long' | 'longOffset',
): (epochMs: number) => string {
  const format = new Intl.DateTimeFormat(locale, { timeZone, timeZoneName });
  return (epochMs) => format.formatToParts(epochMs).find(({ type }) => type === 'timeZoneName')?.value ?? '';
}
