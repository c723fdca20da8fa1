import type { Stats } from 'node:fs';
import { compileRegex, slowPatternWarning, type Regex } from '../../../../shared/regex/index.ts';
import { statUnder } from './root.ts';
import { compileTemplate, type Match, type Scope } from './template.ts';
import { hint, show } from './words.ts';

export interface Condition {
  readonly place: string;
  readonly orNext: boolean;
  /** A pattern that matches leaves its groups in `match`. */
  readonly holds: (match: Match) => boolean;
}

type Test = (text: string) => boolean;

const FLAGS = ['NC', 'nocase', 'OR', 'ornext'];
const ABSOLUTE_NAME = /^%\{(?:REQUEST_FILENAME|SCRIPT_FILENAME|DOCUMENT_ROOT)\}/i;
const APACHE_TEST = /^(?:-[FHLUhlx]$|-(?:eq|ne|[gl][et])\d|[<>]=)/;

const FILE_TESTS = new Map<string, (stats: Stats) => boolean>([
  ['-d', (stats) => stats.isDirectory()],
  ['-f', (stats) => stats.isFile()],
  ['-s', (stats) => stats.isFile() && stats.size > 0],
]);

const COMPARISONS = new Map<string, (operand: string) => Test>([
  ['<', (operand) => (text) => text < operand],
  ['>', (operand) => (text) => text > operand],
  ['=', (operand) => (operand === '""' ? (text) => text === '' : (text) => text === operand)],
]);

export function compileCondition(
  place: string,
  [subject, written]: readonly [string, string],
  flags: readonly string[],
  scope: Scope,
): Condition {
  const { ignoreCase, orNext } = readFlags(flags);
  const { expand, spelling } = compileTemplate(subject, scope);
  const negated = written.startsWith('!');
  const pattern = negated ? written.slice(1) : written;
  if (APACHE_TEST.test(pattern)) scope.warn(`${show(pattern)} is a test in Apache httpd, but not here or in Tomcat`);

  const test = fileTest(pattern, subject, scope) ?? comparison(pattern, ignoreCase, scope);
  if (test) return { place, orNext, holds: (match) => test(expand(match)) !== negated };

  const regex = compilePattern(pattern, ignoreCase, scope);
  if (negated) return { place, orNext, holds: (match) => !regex.matches(expand(match)) };
  const holds = (match: Match): boolean => {
    const groups = regex.exec(expand(match));
    if (!groups) return false;
    match.conditionGroups = groups;
    match.conditionSpelling = spelling;
    return true;
  };
  return { place, orNext, holds };
}

/** The condition that keeps a rule from firing, if any. Of those joined by OR, the first that holds is enough. */
export function findObstacle(conditions: readonly Condition[], match: Match): Condition | undefined {
  let held = false;
  for (const condition of conditions) {
    held ||= condition.holds(match);
    if (condition.orNext && condition !== conditions.at(-1)) continue;
    if (!held) return condition;
    held = false;
  }
  return undefined;
}

export function compilePattern(source: string, ignoreCase: boolean, { warn }: Scope): Regex {
  const regex = compileRegex(source, { ignoreCase });
  if (!regex.linear) warn(slowPatternWarning(regex));
  return regex;
}

function readFlags(flags: readonly string[]): { ignoreCase: boolean; orNext: boolean } {
  const read = { ignoreCase: false, orNext: false };
  for (const flag of flags) {
    if (/^(?:NC|nocase)$/i.test(flag)) read.ignoreCase = true;
    else if (/^(?:OR|ornext)$/i.test(flag)) read.orNext = true;
    else throw new Error(`unknown flag ${show(flag)} of RewriteCond${hint(flag, FLAGS, 'there are NC and OR')}`);
  }
  return read;
}

function comparison(pattern: string, ignoreCase: boolean, { warn }: Scope): Test | undefined {
  const test = COMPARISONS.get(pattern.charAt(0))?.(pattern.slice(1));
  if (test && ignoreCase) warn('NC has no effect on a comparison, as in Tomcat; write a pattern in its place');
  return test;
}

function fileTest(pattern: string, subject: string, { root, warn }: Scope): Test | undefined {
  const accepts = FILE_TESTS.get(pattern);
  if (!accepts) return undefined;
  if (root === '') {
    warn(`${pattern} never finds a file, as the valve has no root option`);
    return () => false;
  }
  const start = ABSOLUTE_NAME.test(subject) ? root.length : 0;
  return (name) => {
    const stats = statUnder(root, name.slice(start));
    return stats !== undefined && accepts(stats);
  };
}
