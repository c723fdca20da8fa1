import { z } from 'zod';
import { mapSchema, without, type JsonSchema } from '../json-schema.ts';

export const COMPONENTS = '#/components/schemas/';

export interface ParamsSchema {
  schema: JsonSchema;
  /** The named and the recursive parts, to which it refers as components of the document. */
  components: Record<string, JsonSchema>;
}

/** What a client may send. `prefix` keeps this endpoint's components apart from the others'. */
export function paramsSchema(params: z.ZodType, prefix: string): ParamsSchema {
  const converted = z.toJSONSchema(params, { io: 'input', unrepresentable: 'any', override: describeCoerced });
  const nameOf = (reference: string): string =>
    prefix + reference.replace(/^#(\/\$defs)?/, '').replace(/~[01]|%\w\w|[^\w.-]/g, '_');
  const referred = new Set<string>();
  const moved = mapSchema(converted, (each) => {
    if (!each.$ref) return without(each, 'id');
    referred.add(nameOf(each.$ref));
    return { ...each, $ref: COMPONENTS + nameOf(each.$ref) };
  });
  const root = without(moved, '$schema', '$defs');
  const parts = Object.entries(moved.$defs ?? {}).map(([name, part]) => [nameOf(`/${name}`), part] as const);
  const components = Object.fromEntries([[prefix, root] as const, ...parts].filter(([name]) => referred.has(name)));
  return { schema: components[root.$ref?.slice(COMPONENTS.length) ?? ''] ?? root, components };
}

/** JSON has neither type, but both can be coerced from what it has. */
function describeCoerced({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodTypes; jsonSchema: JsonSchema }): void {
  const { type } = zodSchema._zod.def;
  if (type === 'date') Object.assign(jsonSchema, { type: 'string', format: 'date-time' });
  if (type === 'bigint') jsonSchema.type = 'integer';
}

/** The schema without the parameters that the path gives, in each of its alternatives. */
export function omitting(schema: JsonSchema, names: readonly string[]): JsonSchema {
  const rest = { ...schema };
  if (schema.properties) {
    rest.properties = Object.fromEntries(Object.entries(schema.properties).filter(([name]) => !names.includes(name)));
  }
  if (schema.required) rest.required = schema.required.filter((name) => !names.includes(name));
  for (const key of ['anyOf', 'oneOf', 'allOf'] as const) {
    const parts = schema[key];
    if (parts) rest[key] = parts.map((part) => omitting(part, names));
  }
  return rest;
}

export function needsAny({ required = [], allOf = [], anyOf, oneOf = anyOf }: JsonSchema): boolean {
  return required.length > 0 || allOf.some(needsAny) || (oneOf?.every(needsAny) ?? false);
}

export function holdsFile(schema: JsonSchema): boolean {
  const formats = new Set<unknown>();
  mapSchema(schema, (each) => (formats.add(each.format), each));
  return formats.has('binary');
}
