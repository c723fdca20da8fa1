import type { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const HOLD_ONE = ['items', 'additionalProperties', 'propertyNames', 'not'];
const HOLD_LIST = ['anyOf', 'oneOf', 'allOf', 'prefixItems', 'items'];
const HOLD_NAMED = ['properties', 'patternProperties', '$defs'];

/** A copy in which `change` has had every schema, the innermost first. Defaults and examples are left alone. */
export function mapSchema(schema: JsonSchema, change: (each: JsonSchema) => JsonSchema): JsonSchema {
  const visit = (inner: unknown): unknown =>
    typeof inner === 'object' ? mapSchema(inner as JsonSchema, change) : inner;
  const entries = Object.entries(schema).map(([key, value]): [string, unknown] => {
    if (HOLD_LIST.includes(key) && Array.isArray(value)) return [key, value.map(visit)];
    if (HOLD_ONE.includes(key)) return [key, visit(value)];
    if (!HOLD_NAMED.includes(key)) return [key, value];
    return [key, Object.fromEntries(Object.entries(value as object).map(([name, inner]) => [name, visit(inner)]))];
  });
  return change(Object.fromEntries(entries));
}

export function without(schema: JsonSchema, ...keywords: string[]): JsonSchema {
  return Object.fromEntries(Object.entries(schema).filter(([key]) => !keywords.includes(key)));
}
