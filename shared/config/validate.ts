import type { z } from 'zod';
import { Adapter, isWrongKind } from './adapt.ts';
import { nameOf, type Mistake, type Path } from './problems.ts';
import { suggest } from './suggest.ts';
import { isList, isMapping, valueAt } from './tree.ts';

type Issue = z.core.$ZodIssue;

const MAX_SHOWN_LENGTH = 60;
/** Stands in for zod's own wording, so that a message which a schema gives can be told from it. */
const UNWORDED = 'is not valid';

const KINDS: Partial<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping of keys to values',
  record: 'a mapping of names to values',
};

export type Validation<Value> = { value: Value; mistakes?: undefined } | { value?: undefined; mistakes: Mistake[] };

/**
 * Checks settings against a schema, forgiving what `Adapter` forgives, and says in plain words what is wrong.
 * Messages quote `written`, the settings before variables were replaced, so that they give away no secret.
 */
export function validate<Value>(schema: z.ZodType<Value>, input: unknown, written: unknown = input): Validation<Value> {
  const adapter = new Adapter();
  const result = schema.safeParse(adapter.adapt(schema, input), { error: () => UNWORDED });
  if (result.success) return { value: result.data };

  const explain = (issue: Issue, around: Path): Mistake[] => {
    const path = [...around, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => ({ path: [...path, key], cause: unknownKey(key, path, adapter.keysAt(path)) }));
    }
    if (issue.code === 'invalid_key') return issue.issues.flatMap((inner) => explain(inner, path));
    if (issue.code === 'invalid_union') {
      const [meant, other] = issue.errors.filter((issues) => !issues.some(isWrongKind));
      if (meant && !other) return meant.flatMap((inner) => explain(inner, path));
    }
    const cause = causeOf(issue, valueAt(written, path));
    return [{ path, cause: `${nameOf(path)}${/^(must|is|has|needs|cannot|takes) /.test(cause) ? '' : ':'} ${cause}` }];
  };
  return { mistakes: result.error.issues.flatMap((issue) => explain(issue, [])) };
}

function unknownKey(key: string, path: Path, known: string[]): string {
  const where = path.length > 0 ? ` in ${nameOf(path)}` : '';
  const meant = suggest(key, known);
  if (meant) return `unknown key ${show(key)}${where}; did you mean "${meant}"?`;
  return `unknown key ${show(key)}${where}${known.length > 0 ? `; the keys are ${known.join(', ')}` : ''}`;
}

function causeOf(issue: Issue, value: unknown): string {
  if (issue.code === 'custom' && issue.params?.showValue) return `${issue.message}, not ${show(value)}`;
  if (issue.message !== UNWORDED) return issue.message;
  const expected = expectationOf(issue);
  if (!expected) return UNWORDED;
  if (value === undefined || value === null) return `is missing; it must be ${expected}`;
  if (issue.code === 'too_small' && issue.minimum === 1 && issue.origin !== 'number') return 'must not be empty';
  const meant = typeof value === 'string' ? suggest(value, choicesOf(issue)) : undefined;
  const quote = expected === 'text' && typeof value !== 'object' ? '; put it in quotes' : '';
  return `must be ${expected}, not ${show(value)}${meant ? `; did you mean "${meant}"?` : quote}`;
}

function expectationOf(issue: Issue): string | undefined {
  const choices = choicesOf(issue);
  if (choices.length > 0) return choices.length > 1 ? `one of ${choices.join(', ')}` : choices[0];
  switch (issue.code) {
    case 'invalid_type':
      return KINDS[issue.expected] ?? 'given';
    case 'too_small':
      return `${issue.inclusive ? 'at least' : 'more than'} ${String(issue.minimum)}${unitOf(issue.origin)}`;
    case 'too_big':
      return `${issue.inclusive ? 'at most' : 'less than'} ${String(issue.maximum)}${unitOf(issue.origin)}`;
    case 'invalid_format':
      return issue.pattern ? `of the form ${issue.pattern}` : `a valid ${issue.format}`;
    case 'invalid_union':
      return [...new Set(issue.errors.flat().map(expectationOf))].filter(Boolean).join(' or ');
    default:
      return undefined;
  }
}

function choicesOf(issue: Issue): string[] {
  if (issue.code === 'invalid_value') return issue.values.map(String);
  return 'options' in issue && isList(issue.options) ? issue.options.map(String) : [];
}

function unitOf(origin: string): string {
  if (origin === 'string') return ' characters long';
  return origin === 'array' ? ' items long' : '';
}

function show(value: unknown): string {
  if (isList(value)) return 'a list';
  if (isMapping(value)) return 'a mapping';
  if (typeof value !== 'string') return String(value);
  return JSON.stringify(value.length > MAX_SHOWN_LENGTH ? `${value.slice(0, MAX_SHOWN_LENGTH)}…` : value);
}
