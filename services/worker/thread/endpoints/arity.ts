import type { z } from 'zod';

/** What a parameter's schema takes: a query cannot tell a list of one from a single value, so the schema has to. */
export type Arity = 'one' | 'list' | 'either';

type Schema = z.core.$ZodType;

/** Reads from an endpoint's schema how it wants each name. */
export function aritiesOf(schema: Schema | undefined): (name: string) => Arity {
  const fields = new Map<string, Schema[]>();
  const others: Schema[] = [];
  for (const def of schema ? alternatives(schema) : []) {
    if (def.type === 'record') others.push(def.valueType);
    if (def.type !== 'object') continue;
    if (def.catchall) others.push(def.catchall);
    for (const [name, field] of Object.entries(def.shape)) fields.set(name, [...(fields.get(name) ?? []), field]);
  }
  const arities = new Map([...fields].map(([name, schemas]) => [name, arityOf(schemas)]));
  const otherwise = others.length > 0 ? arityOf(others) : 'either';
  return (name) => arities.get(name) ?? otherwise;
}

function arityOf(schemas: Schema[]): Arity {
  const types = schemas.flatMap((schema) => alternatives(schema)).map(({ type }) => type);
  const lists = types.filter((type) => type === 'array' || type === 'tuple').length;
  if (lists > 0 && lists === types.filter((type) => type !== 'null' && type !== 'undefined').length) return 'list';
  const open = types.some((type) => type === 'any' || type === 'unknown' || type === 'transform');
  return lists > 0 || open ? 'either' : 'one';
}

/** What a schema's input may be, under its wrappers and across its unions. */
function alternatives(schema: Schema, seen = new Set<Schema>()): z.core.$ZodTypes['_zod']['def'][] {
  if (seen.has(schema)) return [];
  seen.add(schema);
  const { def } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return alternatives(def.innerType, seen);
  if (def.type === 'pipe') return alternatives(def.in, seen);
  if (def.type === 'lazy') return alternatives((schema as z.core.$ZodLazy)._zod.innerType, seen);
  if (def.type === 'union') return def.options.flatMap((option) => alternatives(option, seen));
  if (def.type === 'intersection') return [def.left, def.right].flatMap((side) => alternatives(side, seen));
  return [def];
}
