import { mergeNeeds, type AccessNeeds } from '../access-needs.ts';
import type { AccessRecord } from '../access-record.ts';
import { checkLength, entryOf, PatternError } from '../pattern/compile.ts';
import { wallClockIn } from '../pattern/time-zone.ts';
import { suggest } from '../../config/suggest.ts';
import { aem } from './aem.ts';
import { apache } from './apache.ts';
import { Compilation, type Dialect } from './dialect.ts';
import { json } from './json.ts';
import { logback } from './logback.ts';
import { nginx } from './nginx.ts';
import { tomcat } from './tomcat.ts';
import { w3c } from './w3c.ts';

const DIALECTS = { tomcat, apache, nginx, w3c, logback, aem, json };

export interface AccessFormatOptions {
  dialect: keyof typeof DIALECTS;
  /** A pattern, or the name of one, such as `combined`. */
  pattern?: string | undefined;
  timeZone?: string | undefined;
  /** The `escape=` of nginx's `log_format`. */
  escape?: Compilation['escape'] | undefined;
}

export interface AccessFormat {
  /** With its line break. */
  line(record: AccessRecord): string;
  /** How to turn the lines into bytes. */
  readonly encoding: 'latin1' | 'utf8';
  /** The lines that begin each file, with their line breaks. */
  header(): string | undefined;
  readonly needs: AccessNeeds;
}

/**
 * Throws a `PatternError` for a bad pattern or time zone.
 *
 * @example
 * compileAccessFormat({ dialect: 'nginx', pattern: '$status $uri' }).line(record); // '200 /orders\n'
 */
export function compileAccessFormat({ dialect: name, pattern, timeZone, escape }: AccessFormatOptions): AccessFormat {
  if (escape !== undefined && name !== 'nginx') throw new PatternError('only the nginx dialect has "escape"');
  // Refuses an unknown zone even where the pattern has no time.
  wallClockIn(timeZone);
  const dialect = DIALECTS[name];
  const compilation = new Compilation(timeZone, escape ?? 'default');
  const { render, header, encoding } = dialect.compile(expand(pattern, dialect), compilation);
  return {
    line: (record) => `${render(record)}\n`,
    encoding: encoding ?? 'utf8',
    header: () => header,
    needs: mergeNeeds(compilation.needs),
  };
}

function expand(pattern: string | undefined, { presets }: Dialect): string {
  if (pattern === undefined) return Object.values(presets)[0] ?? '';
  checkLength(pattern);
  const word = pattern.trim().toLowerCase();
  if (word === '') throw new PatternError('the pattern is empty');
  const preset = entryOf(presets, word);
  if (preset !== undefined) return preset;
  const meant = /^\w+$/.test(word) && suggest(word, Object.keys(presets));
  if (meant) throw new PatternError(`unknown pattern "${word}"; did you mean "${meant}"?`);
  // A YAML block ends with a line break, which is not meant to leave empty lines in the log.
  return pattern.replace(/\r?\n$/, '');
}
