import { americanWeek, dayOfYear, monthName, weekdayName } from './calendar.ts';
import { compileParts, entryOf, PatternError, splitPattern, type Part, type Render } from './compile.ts';
import { formatOffset, pad, wallClockIn, type WallClock } from './time-zone.ts';

/** `count` is how often the letter is repeated. */
type Letter = (clock: WallClock, count: number) => string;

const TOKEN = /'((?:[^']|'')*)('?)|([A-Za-z])\3*/g;
const NAMED_FORMATS = { ISO8601: 'yyyy-MM-dd HH:mm:ss,SSS', STRICT: "yyyy-MM-dd'T'HH:mm:ss,SSS" };

const numeric =
  (read: (date: Date) => number): Letter =>
  ({ date }, count) =>
    pad(read(date), count);
const year = (value: number, count: number): string => pad(count === 2 ? value % 100 : value, count);
const named = (name: string, count: number): string => (count < 4 ? name.slice(0, 3) : name);
const month: Letter = ({ date }, count) =>
  count < 3 ? pad(date.getUTCMonth() + 1, count) : named(monthName(date), count);

const LETTERS: Record<string, Letter> = {
  G: () => 'AD',
  y: ({ date }, count) => year(date.getUTCFullYear(), count),
  Y: ({ date }, count) => year(americanWeek(date).year, count),
  M: month,
  L: month,
  w: numeric((date) => americanWeek(date).week),
  W: numeric((date) => Math.ceil((date.getUTCDate() + 6 - date.getUTCDay()) / 7)),
  D: numeric(dayOfYear),
  d: numeric((date) => date.getUTCDate()),
  F: numeric((date) => Math.ceil(date.getUTCDate() / 7)),
  E: ({ date }, count) => named(weekdayName(date), count),
  u: numeric((date) => date.getUTCDay() || 7),
  a: ({ date }) => (date.getUTCHours() < 12 ? 'AM' : 'PM'),
  H: numeric((date) => date.getUTCHours()),
  k: numeric((date) => date.getUTCHours() || 24),
  K: numeric((date) => date.getUTCHours() % 12),
  h: numeric((date) => date.getUTCHours() % 12 || 12),
  m: numeric((date) => date.getUTCMinutes()),
  s: numeric((date) => date.getUTCSeconds()),
  z: ({ zoneName }, count) => zoneName(count < 4 ? 'short' : 'long'),
  Z: ({ offsetMinutes }) => formatOffset(offsetMinutes),
  X({ offsetMinutes }, count) {
    if (offsetMinutes === 0) return 'Z';
    return formatOffset(offsetMinutes, count > 2 ? ':' : '').slice(0, count === 1 ? 3 : undefined);
  },
};

/**
 * Compiles a pattern of Java's `SimpleDateFormat`, in English, to a function of epoch milliseconds.
 *
 * @example
 * compileJavaDate("yyyy-MM-dd'T'HH:mmXXX", 'Asia/Tokyo')(0); // '1970-01-01T09:00+09:00'
 */
export function compileJavaDate(pattern: string, timeZone?: string): Render<number> {
  const clockAt = wallClockIn(timeZone);
  const convert = ([text, quoted, closing, letter = '']: RegExpExecArray): Part<number> => {
    if (quoted !== undefined) {
      if (!closing) throw new PatternError(`the date format "${pattern}" has a quote that is not closed`);
      return quoted === '' ? "'" : quoted.replaceAll("''", "'");
    }
    if (letter === 'S') return (epochMs) => pad(Math.floor(epochMs) % 1000, text.length);
    const print = entryOf(LETTERS, letter);
    if (print) return (epochMs) => print(clockAt(epochMs), text.length);
    throw new PatternError(
      `the date format "${pattern}" has the unknown letter "${letter}"; put text in single quotes`,
    );
  };
  return compileParts(splitPattern(entryOf(NAMED_FORMATS, pattern) ?? pattern, TOKEN, convert));
}

/** For logback's `%date{format, zone}`, where either may be missing. */
export function compileDateOptions(
  [format, zone]: readonly string[],
  defaults: { format: string; timeZone?: string | undefined },
): Render<number> {
  // An unquoted comma, as in `%d{HH:mm:ss,SSS}`, makes a zone of the rest, and logback takes an unknown zone for GMT.
  const isRestOfFormat = zone !== undefined && /^S+$|\s/.test(zone);
  const pattern = format === undefined || format === '' ? defaults.format : format;
  return compileJavaDate(pattern, isRestOfFormat ? 'GMT' : (zone ?? defaults.timeZone));
}
