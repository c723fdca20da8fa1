import { includeSchema } from '../../../shared/config/compose.ts';
import { configSchema } from '../../../shared/config/schema.ts';
import { scopeSchema } from '../../../shared/config/valve-scope.ts';
import { BUILT_IN_NAMES, loadBuiltIn } from '../../worker/valves/index.ts';
import type { JsonSchema } from '../json-schema.ts';
import { writtenForm } from './written-form.ts';

const DESCRIPTIONS: Record<keyof typeof configSchema.shape | 'include', string> = {
  app: 'The application module: .ts, .js or .mjs. A relative path starts at the folder of this file.',
  limits: 'How much a request may hold; -1 lifts a limit.',
  allowEncodedSlash: 'Whether a path may hold %2F.',
  phaseTimeout: "How long a member's handlers may take for a phase.",
  pools: 'The thread pools by name, and the paths that each serves.',
  valves: "In order: a built-in valve with its options, or the name of one of the application's.",
  actors: 'The threads and limits of actors.',
  logging: 'Appenders, and the access events and loggers that go to them.',
  include: 'Files whose settings lie under these.',
};

/** The JSON Schema of penstock.yaml, for editors. It is draft 7, which all of them know. */
export async function configJsonSchema(): Promise<JsonSchema> {
  const inclusion: JsonSchema = { anyOf: [{ type: 'string' }, writtenForm(includeSchema.shape.include)] };
  const settings = {
    ...writtenForm(configSchema).properties,
    valves: { type: ['array', 'null'], items: await valveEntry() },
    include: { anyOf: [inclusion, { type: 'array', items: inclusion }] },
  };
  const properties = Object.fromEntries(
    Object.entries(DESCRIPTIONS).map(([key, description]) => [
      key,
      { description, allOf: [{ $ref: `#/definitions/${key}` }] },
    ]),
  );
  const profiles: JsonSchema = {
    description: 'Settings by name, which --profile lays over the others.',
    type: 'object',
    additionalProperties: { anyOf: [{ type: 'object', properties, additionalProperties: false }, { type: 'null' }] },
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'penstock.yaml',
    type: 'object',
    properties: { ...properties, profiles },
    additionalProperties: false,
    definitions: settings,
  };
}

/** Any other name may be one of the application's valves, with any options. */
async function valveEntry(): Promise<JsonSchema> {
  const scope = writtenForm(scopeSchema).properties;
  const properties = { ...scope };
  for (const name of BUILT_IN_NAMES) {
    const { options } = (await loadBuiltIn(name)) ?? {};
    if (options) properties[name] = closed(writtenForm(options), scope);
  }
  return { anyOf: [{ enum: [...BUILT_IN_NAMES] }, { type: 'string' }, { type: 'object', properties }] };
}

/** A valve refuses an unknown option even where its schema would drop it, but takes `paths` and `hosts`. */
function closed(options: JsonSchema, scope: JsonSchema['properties']): JsonSchema {
  if (options.anyOf) return { ...options, anyOf: options.anyOf.map((each) => closed(each, scope)) };
  if (!options.properties) return options;
  return { additionalProperties: false, ...options, properties: { ...scope, ...options.properties } };
}
