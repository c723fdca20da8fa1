import type { z } from 'zod';
import { Adapter } from '../../../../shared/config/adapt.ts';
import type { Path } from '../../../../shared/config/problems.ts';
import { suggest } from '../../../../shared/config/suggest.ts';
import { isMapping } from '../../../../shared/config/tree.ts';
import { SCOPE_KEYS, scopeSchema, type ValveScope } from '../../../../shared/config/valve-scope.ts';

interface Refused {
  issues: readonly { path: Path; message: string }[];
}

/** Checks what stands under a valve's name: its options, and the `paths` and `hosts` that may be among them. */
export function readOptions(
  schema: z.ZodType | undefined,
  given: unknown,
): { options: unknown; scope: ValveScope } | Refused {
  const { own, limits } = separate(schema, given);
  const scope = scopeSchema.safeParse(limits);
  let checked = check(schema, own);
  // As in the rest of the file, the text of a variable may stand for a number, and a key may be spelt otherwise.
  if (schema && 'issues' in checked) checked = check(schema, new Adapter().adapt(schema, own));
  if (scope.success && 'options' in checked) return { options: checked.options, scope: scope.data };
  return { issues: [...(scope.error?.issues ?? []), ...('issues' in checked ? checked.issues : [])] };
}

export function didYouMean(word: string, candidates: readonly string[]): string {
  const guess = suggest(word, [...candidates]);
  return guess === undefined ? '' : `; did you mean '${guess}'?`;
}

function separate(schema: z.ZodType | undefined, given: unknown): { own: unknown; limits: object } {
  if (!isMapping(given)) return { own: given, limits: {} };
  const adapter = new Adapter();
  if (schema) adapter.adapt(schema, given);
  const known = adapter.keysAt([]);
  // A schema that names no keys, such as a record, may want any of them.
  const wantsAll = schema !== undefined && schema.def.type !== 'object' && known.length === 0;
  const lifted: string[] = wantsAll ? [] : SCOPE_KEYS.filter((key) => !known.includes(key));
  const entries = Object.entries(given);
  const limits = entries.filter(([key]) => lifted.includes(key.toLowerCase()));
  if (limits.length === 0) return { own: given, limits: {} };
  const own = entries.filter((entry) => !limits.includes(entry));
  return {
    own: own.length > 0 ? Object.fromEntries(own) : undefined,
    limits: Object.fromEntries(limits.map(([key, value]) => [key.toLowerCase(), value])),
  };
}

function check(schema: z.ZodType | undefined, given: unknown): { options: unknown } | Refused {
  const absent = given === undefined || given === null;
  if (!schema) {
    const empty = absent || JSON.stringify(given) === '{}';
    return empty ? { options: undefined } : { issues: [{ path: [], message: 'it takes no options' }] };
  }
  let result = schema.safeParse(given ?? undefined);
  // A bare name stands for an empty set of options, so that their defaults apply.
  if (absent && !result.success) result = schema.safeParse({});

  // As everywhere in penstock.yaml an unknown key is a mistake, though `z.object` would drop it silently.
  const { shape, catchall } = schema.def as { shape?: object; catchall?: z.ZodType };
  const known = Object.keys(shape ?? {});
  const closed = shape && isMapping(given) && (!catchall || catchall.def.type === 'never');
  const unknown = closed ? Object.keys(given).filter((key) => !known.includes(key)) : [];
  if (result.success && unknown.length === 0) return { options: result.data };
  const issues = (result.error?.issues ?? []).filter(
    ({ code, path }) => !(closed && code === 'unrecognized_keys' && path.length === 0),
  );
  const choices = [...known, ...SCOPE_KEYS];
  return {
    issues: [
      ...issues,
      ...unknown.map((key) => ({ path: [key], message: `unknown option${didYouMean(key, choices)}` })),
    ],
  };
}
