import { compileParts, PatternError, splitPattern, type Render } from './pattern/compile.ts';
import { compileJavaDate } from './pattern/java-date.ts';

const TOKEN = /%(\d*)([a-z]*)(?:\{([^}]*)\})?/gi;
/** Between them, each field of a date is at its shortest and at its longest, in any time zone. */
const SAMPLE_TIMES = [Date.UTC(2001, 0, 3, 1, 1, 1, 1), Date.UTC(2001, 11, 27, 23, 59, 59, 999)];
const HOUR = 3_600_000;
/** By the letters of a date format, from the finest: a step that skips no period. */
const STEPS: readonly (readonly [letters: RegExp, ms: number])[] = [
  [/S/, 1],
  [/s/, 1000],
  [/m/, 60_000],
  [/[HhKka]/, HOUR / 2],
  [/[dDEwW]/, 12 * HOUR],
  [/[MLyYu]/, 14 * 24 * HOUR],
];

interface Slot {
  time: number;
  index: number;
}

/** logback's `fileNamePattern`, such as `logs/app-%d{yyyy-MM-dd}.%i.log.gz`. Its names are without the `.gz`. */
export interface FileNamePattern {
  /** The folders before the first token. Names are relative to it. */
  folder: string;
  /** How many folders lie between `folder` and a file. */
  depth: number;
  gzip: boolean;
  /** Absent without a `%d`. */
  period: { of: Render<number>; stepMs: number } | undefined;
  nameOf(slot: Slot): string;
  /** Undefined for a name that this pattern cannot make. */
  read(name: string): { period: string; index: number } | undefined;
}

export function parseFileNamePattern(written: string, timeZone?: string): FileNamePattern {
  if (/\.(zip|xz)$/i.test(written)) throw new PatternError('only gzip compression is supported: end it in .gz');
  const gzip = written.endsWith('.gz');
  const folder = /^[^%]*\//.exec(written)?.[0] ?? '';
  const pattern = written.slice(folder.length, gzip ? -3 : undefined);
  let period: FileNamePattern['period'];
  let indexed = false as boolean;
  const shapes: string[] = [];

  const parts = splitPattern<Slot>(pattern, TOKEN, ([token, width, word, options = '']) => {
    if (word === 'i' && !indexed) {
      indexed = true;
      shapes.push(String.raw`(?<index>\d+)`);
      return ({ index }) => String(index).padStart(Number(width), '0');
    }
    if (word !== 'd' && word !== 'date') {
      throw new PatternError(`a file name pattern takes %d{format} and one %i, not ${token}`);
    }
    const [given = '', ...flags] = options.split(',').map((option) => option.trim().replace(/^"(.*)"$/, '$1'));
    const format = given || 'yyyy-MM-dd';
    const auxiliary = flags.some((flag) => flag.toLowerCase() === 'aux');
    const of = compileJavaDate(format, flags.find((flag) => flag.toLowerCase() !== 'aux') ?? timeZone);
    const primary = !auxiliary && !period;
    if (primary) period = { of, stepMs: stepOf(format) };
    shapes.push(primary ? `(?<period>${shapeOf(of)})` : shapeOf(of));
    return ({ time }) => of(time);
  });
  if (!period && !indexed) throw new PatternError('a file name pattern needs %d, %i or both');

  const source = parts.map((part) => (typeof part === 'string' ? quote(part) : shapes.shift())).join('');
  // Without %i, a name that is taken gets a number at its end.
  const names = new RegExp(indexed ? `^${source}$` : String.raw`^${source}(?:\.(?<index>\d+))?$`);
  const render = compileParts(parts);
  return {
    folder,
    depth: render({ time: 0, index: 0 }).split('/').length - 1,
    gzip,
    period,
    nameOf: (slot) => (indexed || slot.index === 0 ? render(slot) : `${render(slot)}.${slot.index}`),
    read(name) {
      const groups = names.exec(name)?.groups;
      return groups && { period: groups.period ?? '', index: Number(groups.index ?? 0) };
    },
  };
}

function stepOf(format: string): number {
  const fields = format.replace(/'[^']*'/g, '');
  const step = STEPS.find(([letters]) => letters.test(fields));
  if (!step) throw new PatternError(`%d{${format}} has no field that changes with time`);
  return step[1];
}

/** An expression for what `date` prints. It is narrow, as files that match may be deleted. */
function shapeOf(date: Render<number>): string {
  const hours = Array.from({ length: 24 }, (_, hour) => hour * HOUR);
  const samples = SAMPLE_TIMES.flatMap((time) => hours.map((hour) => date(time + hour).match(/\d+|[a-z]+|./gi) ?? []));
  const pieces = (samples[0] ?? []).map((piece, at) => {
    const seen = samples.map((sample) => sample[at] ?? '');
    const lengths = seen.map(({ length }) => length);
    if (/\d/.test(piece)) return String.raw`\d{${Math.min(...lengths)},${Math.max(...lengths)}}`;
    if (seen.every((other) => other === piece)) return quote(piece);
    return /[a-z]/i.test(piece) ? '[A-Za-z]+' : '.';
  });
  return pieces.join('');
}

function quote(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}
