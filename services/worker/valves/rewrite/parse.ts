import type { ValveContext } from '../../../../shared/app/index.ts';
import type { Regex } from '../../../../shared/regex/index.ts';
import { Report, type Line } from '../rule-file.ts';
import { compileCondition, compilePattern, type Condition } from './condition.ts';
import { applyFlag, Flags, splitFlags } from './flags.ts';
import { Maps } from './maps.ts';
import { compileUrl, type Scope, type Template } from './template.ts';
import { hint, show, wordsOf } from './words.ts';

const DIRECTIVES = ['RewriteRule', 'RewriteCond', 'RewriteMap', 'RewriteEngine', 'RewriteBase'];

export interface Rule {
  readonly line: Line;
  readonly pattern: Regex;
  readonly negated: boolean;
  readonly conditions: readonly Condition[];
  /** Undefined for `-`. */
  readonly substitute: Template['expand'] | undefined;
  readonly flags: Flags;
}

/** Compiles the lines of a rewrite.config, or throws an Error with a `file:line: cause` for every mistake. */
export function parseRules(lines: readonly Line[], root: string, context: ValveContext): Rule[] {
  const report = new Report(context.warn);
  const maps = new Maps(context, report);
  const directives = lines.flatMap((line) => {
    const [name, ...words] = report.attempt(line, () => wordsOf(line.text)) ?? [];
    return name === undefined ? [] : [{ line, name, words }];
  });

  // A rule may use a map that is declared further down.
  for (const { line, name, words } of directives) {
    if (name.toLowerCase() === 'rewritemap') report.attempt(line, () => maps.declare(words));
  }
  const { allowEncodedSlash } = context;
  const list = new RuleList(report);
  for (const { line, name, words } of directives) {
    const scope: Scope = { maps, root, allowEncodedSlash, warn: (cause) => report.warn(line, cause) };
    report.attempt(line, () => list.read(line, name, words, scope));
  }
  report.throwIfMistaken();
  return list.finish();
}

class RuleList {
  readonly #report: Report;
  readonly #rules: Rule[] = [];
  #conditions: Condition[] = [];
  #engineOn = true;

  constructor(report: Report) {
    this.#report = report;
  }

  read(line: Line, directive: string, words: readonly string[], scope: Scope): void {
    const [first, second, ...rest] = words;
    switch (directive.toLowerCase()) {
      case 'rewriterule':
        if (first === undefined || second === undefined) {
          throw new Error('RewriteRule needs a pattern and a substitution, which is - to leave the URL as it is');
        }
        this.#addRule(line, first, second, splitFlags(rest, scope), scope);
        break;
      case 'rewritecond':
        if (first === undefined || second === undefined) throw new Error('RewriteCond needs a text and a pattern');
        this.#conditions.push(compileCondition(line.place, [first, second], splitFlags(rest, scope), scope));
        break;
      case 'rewriteengine':
        if (!/^(?:on|off)$/i.test(words.join(' '))) throw new Error('RewriteEngine is either On or Off');
        this.#engineOn = first?.toLowerCase() === 'on';
        break;
      case 'rewritebase':
        if (words.join(' ') !== '/') throw new Error('RewriteBase can only be /; write whole paths in the rules');
        break;
      case 'rewritemap':
        break;
      default: {
        const advice = hint(directive, DIRECTIVES, 'a line starts with RewriteRule, RewriteCond, RewriteMap or #');
        throw new Error(`unknown directive ${show(directive)}${advice}`);
      }
    }
  }

  finish(): Rule[] {
    for (const condition of this.#conditions) this.#report.warn(condition, 'no rule follows this condition');
    return this.#engineOn ? this.#rules : [];
  }

  #addRule(line: Line, written: string, substitution: string, flagList: readonly string[], scope: Scope): void {
    const report = this.#report;
    const conditions = this.#conditions;
    this.#conditions = [];
    const flags = new Flags();
    for (const flag of flagList) report.attempt(line, () => applyFlag(flags, flag, scope));
    const negated = written.startsWith('!');
    const pattern = report.attempt(line, () => compilePattern(written.slice(Number(negated)), flags.ignoreCase, scope));
    const substitute = substitution === '-' ? undefined : compileUrl(substitution, scope, flags);
    if (!pattern) return;

    const rule = { line, pattern, negated, conditions, substitute, flags };
    for (const doubt of doubtsAbout(rule, substitution)) scope.warn(doubt);
    this.#rules.push(rule);
  }
}

/** What Tomcat accepts in silence, and mostly comes from a file written for Apache httpd. */
function* doubtsAbout({ pattern, negated, conditions, flags }: Rule, substitution: string): Generator<string> {
  if (/^\[[A-Z].*\]$/.test(substitution)) yield `${show(substitution)} is the substitution here; put - before flags`;
  if (/^https?:\/\//i.test(substitution) && flags.redirect === undefined) {
    yield 'without the flag R, this URL is taken for a path';
  }
  for (const [reference, sign, index] of substitution.matchAll(/\\.|([$%])(\d)/g)) {
    if (sign === '$' && (negated || Number(index) > pattern.groupCount)) {
      yield `${reference} is always empty, as the pattern captures no such group`;
    } else if (sign === '%' && conditions.length === 0) {
      yield `${reference} is always empty, as the rule has no condition; write \\% for the character`;
    }
  }
}
