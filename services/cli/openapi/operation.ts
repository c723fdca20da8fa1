import type { Endpoint } from '../../../shared/app/endpoint.ts';
import { without, type JsonSchema } from '../json-schema.ts';
import { holdsFile, needsAny, omitting, type ParamsSchema } from './params-schema.ts';

const BODY_METHODS = ['post', 'put', 'patch'];

export interface PathParameter {
  /** As the document's path has it, which may be another endpoint's name for the same segment. */
  name: string;
  /** As this endpoint's schema has it. */
  own: string | null;
  isRest: boolean;
}

/** Penstock takes a parameter from the query and the body alike. This names the place that suits the method. */
export function operation(endpoint: Endpoint, method: string, inPath: PathParameter[], params?: ParamsSchema): object {
  const schema = params?.schema ?? {};
  const rest = omitting(
    without(schema, 'description'),
    inPath.flatMap(({ own }) => own ?? []),
  );
  const hasBody = BODY_METHODS.includes(method);
  const hasFile = [rest, ...Object.values(params?.components ?? {})].some(holdsFile);
  const inBody = hasBody && !endpoint.streamBody;
  const parameters = [...inPath.map((each) => pathParameter(each, schema)), ...(inBody ? [] : queryParameters(rest))];
  const streamed = { content: { '*/*': {} } };
  return {
    description: schema.description,
    ...(parameters.length > 0 && { parameters }),
    ...(hasBody && { requestBody: inBody ? requestBody(rest, hasFile) : streamed }),
    responses: {
      '2XX': { description: "The endpoint's answer." },
      ...(params && { 400: { $ref: '#/components/responses/BadParameters' } }),
      default: { $ref: '#/components/responses/Problem' },
    },
  };
}

function pathParameter({ name, own, isRest }: PathParameter, { properties = {} }: JsonSchema): object {
  const schema = own !== null && Object.hasOwn(properties, own) ? properties[own] : { type: 'string' };
  const description = isRest ? 'The rest of the path, which may hold slashes or be empty.' : descriptionOf(schema);
  return { name, in: 'path', required: true, description, schema };
}

function queryParameters(rest: JsonSchema): object[] {
  const named = Object.entries(rest.properties ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    required: rest.required?.includes(name) ?? false,
    description: descriptionOf(schema),
    schema,
  }));
  if (rest.properties || isEmpty(rest)) return named;
  // A union or a record has no one list of names. An exploded object stands for all of its keys.
  return [{ name: 'params', in: 'query', required: needsAny(rest), style: 'form', explode: true, schema: rest }];
}

function requestBody(schema: JsonSchema, hasFile: boolean): object | undefined {
  if (isEmpty(schema)) return undefined;
  const types = hasFile ? ['multipart/form-data'] : ['application/json', 'application/x-www-form-urlencoded'];
  return { required: needsAny(schema), content: Object.fromEntries(types.map((type) => [type, { schema }])) };
}

function isEmpty({ properties = {}, additionalProperties, anyOf, oneOf, allOf }: JsonSchema): boolean {
  return Object.keys(properties).length === 0 && !additionalProperties && !(anyOf ?? oneOf ?? allOf);
}

function descriptionOf(schema: unknown): string | undefined {
  return (schema as JsonSchema | undefined)?.description;
}
