import type { Endpoint } from '../../../shared/app/endpoint.ts';
import { parseUrlTemplate } from '../../../shared/app/url-template.ts';
import { messageOf } from '../../../shared/errors.ts';
import { PROBLEM_MIME } from '../../../shared/http/problem.ts';
import type { JsonSchema } from '../json-schema.ts';
import { operation, type PathParameter } from './operation.ts';
import { COMPONENTS, paramsSchema, type ParamsSchema } from './params-schema.ts';

const USUAL_METHODS = ['get', 'post', 'put', 'patch', 'delete'];
const METHODS = [...USUAL_METHODS, 'head', 'options', 'trace'];

const TEXT: JsonSchema = { type: 'string' };
const PROBLEM: JsonSchema = {
  description: 'RFC 9457 problem details.',
  type: 'object',
  required: ['type', 'title', 'status', 'requestId'],
  properties: { type: TEXT, title: TEXT, status: { type: 'integer' }, detail: TEXT, requestId: TEXT },
};
const ERRORS: JsonSchema = { type: 'array', items: { type: 'object', properties: { name: TEXT, detail: TEXT } } };
const RESPONSES = {
  Problem: problemResponse('An error.', { $ref: `${COMPONENTS}Problem` }),
  BadParameters: problemResponse('The request is malformed, or its parameters are not valid.', {
    allOf: [{ $ref: `${COMPONENTS}Problem` }, { type: 'object', properties: { errors: ERRORS } }],
  }),
};

interface Path {
  template: string;
  parameters: PathParameter[];
}

/** The OpenAPI 3.1 description of the endpoints. `warn` hears of what it cannot hold. */
export function openApiDocument(
  endpoints: readonly Endpoint[],
  info: { title: string; version: string },
  warn: (message: string) => void,
): object {
  const paths: Record<string, Record<string, object>> = {};
  const schemas = { Problem: PROBLEM };
  const byShape = new Map<string, Path>();
  const ids = new Set<string>();
  for (const endpoint of endpoints.toSorted((a, b) => breadthOf(a) - breadthOf(b))) {
    const label = `${endpoint.method} ${endpoint.url}`;
    const methods = endpoint.method === '*' ? USUAL_METHODS : [endpoint.method.toLowerCase()];
    if (!methods.every((method) => METHODS.includes(method))) {
      warn(`${label} is left out: OpenAPI 3.1 has no such method`);
      continue;
    }
    const { template, parameters } = sharedPath(pathOf(endpoint.url), byShape);
    const item = (paths[template] ??= {});
    const free = methods.filter((method) => !item[method]);
    if (free.length === 0) warn(`${label} is left out: OpenAPI cannot tell it from ${template}`);
    for (const method of free) {
      const operationId = unique(identifier(method, template), ids);
      const params = paramsOf(endpoint, operationId, (cause) => warn(`the params of ${label} are left out: ${cause}`));
      Object.assign(schemas, params?.components);
      item[method] = { operationId, ...operation(endpoint, method, parameters, params) };
    }
  }
  return { openapi: '3.1.0', info, paths, components: { schemas, responses: RESPONSES } };
}

/** As in the router, a prefix gives way to a parameter, and then `*` to a method. */
function breadthOf({ method, url }: Endpoint): number {
  return (url.includes('*') ? 2 : 0) + (method === '*' ? 1 : 0);
}

function pathOf(url: string): Path {
  const parameters: PathParameter[] = [];
  const pieces = parseUrlTemplate(url).map((segment) => {
    if (segment.kind === 'literal') return encodeURI(segment.text);
    const name = segment.name ?? unique('path', new Set(parameters.map((each) => each.name)));
    parameters.push({ name, own: segment.name, isRest: segment.kind === 'rest' });
    return `{${name}}`;
  });
  return { template: `/${pieces.join('/')}`, parameters };
}

/** OpenAPI forbids two paths that differ only in their parameters' names, so the first one's names hold. */
function sharedPath(path: Path, byShape: Map<string, Path>): Path {
  const shape = path.template.replace(/\{.*?\}/g, '{}');
  const first = byShape.get(shape) ?? path;
  byShape.set(shape, first);
  const parameters = path.parameters.map((each, at) => ({ ...each, name: first.parameters[at]?.name ?? each.name }));
  return { template: first.template, parameters };
}

function paramsOf({ params }: Endpoint, prefix: string, warn: (cause: string) => void): ParamsSchema | undefined {
  try {
    return params && paramsSchema(params, prefix);
  } catch (error) {
    warn(messageOf(error));
    return undefined;
  }
}

/** `GET /orders/{id}` is `getOrdersById`. */
function identifier(method: string, template: string): string {
  const words = template.replaceAll('{', 'by-').match(/[a-z\d]+/gi) ?? [];
  return method + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
}

function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}${count}`;
  taken.add(name);
  return name;
}

function problemResponse(description: string, schema: JsonSchema): object {
  return { description, content: { [PROBLEM_MIME]: { schema } } };
}
