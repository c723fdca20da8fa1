// The zod schemas judge settings after variables are replaced and shorthands written out. An editor sees them before.
import { z } from 'zod';
import { appenderSettings, BUILT_IN_APPENDERS } from '../../../shared/logging/appender-settings/index.ts';
import { mapSchema, without, type JsonSchema } from '../json-schema.ts';

const VARIABLE: JsonSchema = { type: 'string', pattern: '\\$\\{' };

/** What may be written in a file where `schema` is expected. */
export function writtenForm(schema: z.ZodType): JsonSchema {
  const exact = z.toJSONSchema(schema, { target: 'draft-07', io: 'input', unrepresentable: 'any', override: annotate });
  return mapSchema(without(exact, '$schema'), widen);
}

/** Notes what zod leaves out, for `widen`. */
function annotate({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodTypes; jsonSchema: JsonSchema }): void {
  const { def } = zodSchema._zod;
  if (def.type !== 'pipe') return;
  if (def.out instanceof z.ZodEnum) jsonSchema.enum = def.out.options;
  if (Object.is(zodSchema, appenderSettings)) jsonSchema.isAppender = true;
  else if (def.in instanceof z.ZodTransform) jsonSchema.hasShorthand = true;
}

function widen(annotated: JsonSchema): JsonSchema {
  // A pattern has lost its flags by now, and would refuse good values.
  const schema = without(annotated, 'hasShorthand', 'isAppender', 'oneOf', 'pattern');
  // Widened alternatives may overlap.
  if (annotated.oneOf) schema.anyOf = annotated.oneOf;
  // Mappings are merged, so an include or a profile may give what this one lacks.
  delete schema.required;
  if (annotated.isAppender) return withOwnAppenders(schema);
  const others = otherSpellings(schema);
  if (annotated.hasShorthand) others.push(shorthandOf(schema));
  // An empty key stands for an absent one.
  const widened: JsonSchema = schema.type === 'object' ? Object.assign(schema, { type: ['object', 'null'] }) : schema;
  if (others.length === 0) return widened;
  return { description: schema.description, default: schema.default, anyOf: [without(widened, 'default'), ...others] };
}

function otherSpellings({ type, enum: choices }: JsonSchema): JsonSchema[] {
  if (choices) return [inAnyCase(choices.map(String)), VARIABLE];
  if (type === 'boolean') return [inAnyCase(['true', 'false', 'yes', 'no', 'on', 'off']), VARIABLE];
  return type === 'number' || type === 'integer' ? [VARIABLE] : [];
}

/** One item for a list of them, or else text or `true` for the whole. */
function shorthandOf({ items }: JsonSchema): JsonSchema {
  return typeof items === 'object' && !Array.isArray(items) ? items : { type: ['string', 'boolean'] };
}

/** JSON Schema's patterns take no flags. */
function inAnyCase(words: string[]): JsonSchema {
  const either = (char: string): string => `[${char.toLowerCase()}${char.toUpperCase()}]`;
  const patterns = words.map((word) => word.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replace(/[a-z]/gi, either));
  return { type: 'string', pattern: `^(${patterns.join('|')})$` };
}

/** An appender of the application's is written with its own name as the type, and with keys that only it knows. */
function withOwnAppenders({ anyOf = [] }: JsonSchema): JsonSchema {
  const builtIn = anyOf.filter(({ properties }) => (properties?.type as JsonSchema).const !== 'custom');
  const type: JsonSchema = { type: 'string', not: { enum: [...BUILT_IN_APPENDERS] } };
  return { anyOf: [...builtIn, { type: 'object', properties: { type }, required: ['type'] }] };
}
