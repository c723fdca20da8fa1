import { defineValve, z, type ValveContext } from '../../../shared/app/index.ts';
import type { Limits } from '../../../shared/config/config.ts';
import { compileRegex, slowPatternWarning, type Regex } from '../../../shared/regex/index.ts';
import { linesOfFile, Report, type Line } from './rule-file.ts';

const UNLIMITED = -1;
const FORMS = 'pattern=count or pattern=count,parts,partHeaderSize';

interface Rule {
  /** `file:line` */
  readonly place: string;
  readonly pattern: Regex;
  readonly limits: Partial<Limits>;
}

/** Sets a request's limits from the first line of a parameter_limit.config that matches its path. */
export const parameterLimit = defineValve({
  name: 'parameterLimit',
  rerun: true,
  options: z.object({ file: z.string('must name a file such as parameter_limit.config').min(1) }),
  create({ file }, context) {
    const rules = readRules(file, context);
    return {
      invoke(request, _response, next) {
        const { path } = request;
        const rule = rules.find(({ pattern }) => pattern.matches(path));
        if (rule) Object.assign(request.limits, rule.limits);
        request.explain?.(rule ? describe(rule) : `no line of ${file} matches ${path}`);
        return next();
      },
    };
  },
});

function describe({ place, pattern, limits }: Rule): string {
  const values = Object.entries(limits).map(([name, value]) => `${name} ${String(value)}`);
  return `${place}: ${pattern.source} sets ${values.join(', ')}`;
}

function readRules(file: string, { readFile, warn }: ValveContext): Rule[] {
  const rules = new Map<string, Rule>();
  const report = new Report(warn);
  for (const line of linesOfFile(file, readFile(file))) {
    if (line.text === '' || line.text.startsWith('#')) continue;
    const rule = report.attempt(line, () => parseRule(line));
    if (!rule) continue;
    const earlier = rules.get(rule.pattern.source);
    if (earlier) report.warn(line, `this line has no effect, as ${earlier.place} has the same pattern`);
    else rules.set(rule.pattern.source, rule);
    if (!rule.pattern.linear) report.warn(line, slowPatternWarning(rule.pattern));
  }
  report.throwIfMistaken();
  return [...rules.values()];
}

function parseRule({ text, place }: Line): Rule {
  // A pattern may hold an equals sign of its own.
  const split = text.lastIndexOf('=');
  if (split < 0) throw new Error(`the line has no "="; write ${FORMS}`);
  if (split === 0) throw new Error(`the line has no pattern; write ${FORMS}`);
  const pattern = compileRegex(decode(text.slice(0, split).trim()));
  return { place, pattern, limits: parseLimits(text.slice(split + 1)) };
}

function decode(pattern: string): string {
  try {
    return decodeURIComponent(pattern);
  } catch {
    throw new Error('the pattern has a % that is not percent-encoded UTF-8; write %25 for the character');
  }
}

function parseLimits(text: string): Partial<Limits> {
  const numbers = text.replace(/,$/, '').split(',').map(parseLimit);
  const [maxParameterCount, maxPartCount, maxPartHeaderSize] = numbers;
  if (numbers.length === 1) return { maxParameterCount };
  if (numbers.length === 3) return { maxParameterCount, maxPartCount, maxPartHeaderSize };
  throw new Error(`the line has ${String(numbers.length)} numbers; write ${FORMS}`);
}

function parseLimit(text: string): number {
  if (/^\s*[+-]?\d{1,15}\s*$/.test(text)) return Math.max(Number(text), UNLIMITED);
  throw new Error(`a limit must be a whole number, or -1 for none, not ${JSON.stringify(text.trim())}`);
}
