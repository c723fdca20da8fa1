import { fileURLToPath } from 'node:url';
import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import { endpoint, uploadedFile, z } from 'penstock';
import { openApiDocument } from '#services/cli/openapi/document.js';
import { penstock } from '../../support/command.js';

const validator = new Validator();

async function describe(t, ...routes) {
  const endpoints = routes.map(([method, url, params, more]) =>
    endpoint({ method, url, params, process() {}, ...more }),
  );
  const warnings = [];
  const text = JSON.stringify(openApiDocument(endpoints, { title: 'T', version: '1' }, (each) => warnings.push(each)));
  t.deepEqual(await validator.validate(JSON.parse(text)), { valid: true });
  return { ...JSON.parse(text), warnings };
}

test.serial('the command describes the example', async (t) => {
  const cwd = fileURLToPath(new URL('../../../deploy/example', import.meta.url));
  const run = penstock(t, ['openapi', '--api-version', '2.0'], { cwd });
  t.is(await run.exit, 0);
  const document = JSON.parse(run.output);
  t.like(document, { openapi: '3.1.0', info: { title: 'example', version: '2.0' } });
  t.like(document.paths['/hello/{name}'].get, { operationId: 'getHelloByName', parameters: [{ name: 'name' }] });
  t.deepEqual(await validator.validate(document), { valid: true });
});

test.serial('parameters go to the path, the query or the body', async (t) => {
  const params = z.object({ id: z.coerce.number(), tag: z.array(z.string()), since: z.coerce.date().optional() });
  const { paths, components } = await describe(
    t,
    ['*', '/a/{id}', params],
    ['PUT', '/stream', params, { streamBody: true }],
    ['POST', '/photos', z.object({ photos: z.array(uploadedFile()) })],
  );
  const { get, post } = paths['/a/{id}'];
  t.like(get.parameters, [
    { name: 'id', in: 'path', required: true, schema: { type: 'number' } },
    { name: 'tag', in: 'query', required: true, schema: { type: 'array' } },
    { name: 'since', in: 'query', required: false, schema: { format: 'date-time' } },
  ]);
  t.is(post.parameters.length, 1);
  t.deepEqual(post.requestBody.content['application/json'].schema.required, ['tag']);
  t.like(paths['/stream'].put, { parameters: [{ in: 'query' }], requestBody: { content: { '*/*': {} } } });
  const upload = paths['/photos'].post.requestBody.content['multipart/form-data'];
  t.is(upload.schema.properties.photos.items.format, 'binary');
  t.is(post.responses[400].$ref, '#/components/responses/BadParameters');
  t.truthy(components.responses.BadParameters.content['application/problem+json']);
});

test.serial('recursive, named and alternative schemas keep their meaning', async (t) => {
  const tree = z.object({ name: z.string(), children: z.lazy(() => z.array(tree)) });
  const { paths, components } = await describe(
    t,
    ['POST', '/tree', tree],
    ['POST', '/forest', z.object({ first: tree })],
    ['GET', '/named', z.object({ q: z.string().meta({ id: 'a word' }) }).meta({ id: 'Search' })],
    ['GET', '/either/{id}', z.union([z.object({ id: z.string(), a: z.string() }), z.object({ b: z.string() })])],
  );
  const resolve = ({ $ref }) => components.schemas[$ref.replace('#/components/schemas/', '')];
  const bodyOf = (path) => paths[path].post.requestBody.content['application/json'].schema.properties;
  t.truthy(resolve(bodyOf('/tree').children.items).properties.children);
  t.truthy(resolve(bodyOf('/forest').first).properties.children);
  t.is(resolve(paths['/named'].get.parameters[0].schema).type, 'string');
  t.like(paths['/either/{id}'].get.parameters[1], { explode: true, schema: { anyOf: [{ required: ['a'] }] } });
});

test.serial('routes that OpenAPI cannot tell apart share a path, and what is left out is said', async (t) => {
  const { paths, warnings } = await describe(
    t,
    ['GET', '/a/*'],
    ['GET', '/a/{id}'],
    ['PUT', '/a/{n}', z.object({ n: z.coerce.number() })],
    ['PROPFIND', '/dav'],
  );
  t.deepEqual(Object.keys(paths), ['/a/{id}']);
  t.like(paths['/a/{id}'].put.parameters, [{ name: 'id', schema: { type: 'number' } }]);
  t.regex(warnings.join('\n'), /^PROPFIND \/dav is left out.*\nGET \/a\/\* is left out/);
});
