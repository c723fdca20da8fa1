import { defineValve, z, type ValveContext } from '../../../shared/app/index.ts';
import type { Limits } from '../../../shared/config/config.ts';
import { messageOf } from '../../../shared/errors.ts';
import { compileRegex, slowPatternWarning, type Regex } from '../../../shared/regex/index.ts';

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
  const mistakes: string[] = [];
  for (const [index, text] of readFile(file).split('\n').entries()) {
    const line = text.trim();
    if (line === '' || line.startsWith('#')) continue;
    const place = `${file}:${String(index + 1)}`;
    try {
      const rule = parseRule(line, place);
      const earlier = rules.get(rule.pattern.source);
      if (earlier) warn(`${place}: this line has no effect, as ${earlier.place} has the same pattern`);
      else rules.set(rule.pattern.source, rule);
      if (!rule.pattern.linear) warn(`${place}: ${slowPatternWarning(rule.pattern)}`);
    } catch (error) {
      mistakes.push(`${place}: ${messageOf(error)}`);
    }
  }
  if (mistakes.length > 0) throw new Error(mistakes.join('\n'));
  return [...rules.values()];
}

function parseRule(line: string, place: string): Rule {
  // A pattern may hold an equals sign of its own.
  const split = line.lastIndexOf('=');
  if (split < 0) throw new Error(`the line has no "="; write ${FORMS}`);
  if (split === 0) throw new Error(`the line has no pattern; write ${FORMS}`);
  const pattern = compileRegex(decode(line.slice(0, split).trim()));
  return { place, pattern, limits: parseLimits(line.slice(split + 1)) };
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
