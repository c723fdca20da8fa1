// Checked by `tsc`, and never run.
import {
  defineApp,
  defineValve,
  endpoint,
  httpResponse,
  uploadedFile,
  urlFor,
  wrap,
  z,
  type UploadedFile,
} from 'penstock';
import { startApp } from 'penstock/testing';
import { typeOf } from './type-of.ts';

const checked = endpoint({
  method: 'POST',
  url: '/counters/{id}',
  params: z.object({ id: z.string(), by: z.coerce.number().default(1), photo: uploadedFile().optional() }),
  before: ({ params }) => ({ ...params, by: params.by * 2 }),
  process({ params, user }) {
    typeOf(params.id).is<string>();
    typeOf(params.by).is<number>();
    typeOf(params.photo).is<UploadedFile | undefined>();
    typeOf(user.name).is<string>();
    // @ts-expect-error: the schema has no such parameter.
    typeOf(params.other);
  },
  error({ params, error }) {
    typeOf(params?.by).is<number | undefined>();
    typeOf(error).is<Error>();
  },
  after: ({ answer }) => httpResponse({ code: 201, body: answer.body }),
});

const unchecked = endpoint({
  method: 'GET',
  url: '/users/{user}/files/{path*}',
  process({ params }) {
    typeOf(params.user).is<string>();
    typeOf(params.path).is<string>();
    typeOf(params.other).is<unknown>();
  },
});

endpoint({
  method: 'GET',
  url: '/',
  params: z.object({ page: z.number() }),
  // @ts-expect-error: the replacement must be of the schema's type.
  before: () => ({ page: 'one' }),
  process: () => null,
});

urlFor(checked, { id: 'a', by: 2 });
urlFor(unchecked, { user: 7, path: 'a/b', tags: ['x'] });
// @ts-expect-error: the path needs its id.
urlFor(checked, { by: 2 });
// @ts-expect-error: the schema has a number here.
urlFor(checked, { id: 'a', by: 'two' });
// @ts-expect-error: the schema has no such parameter.
urlFor(checked, { id: 'a', other: 1 });

defineApp({
  endpoints: [endpoint({ method: 'GET', url: '/{id}', process: ({ params }) => typeOf(params.id).is<string>() })],
});

const limited = defineValve({
  name: 'limited',
  options: z.object({ count: z.number().default(10) }),
  create: (options) => ({
    invoke(request, response, next) {
      request.limits.maxParameterCount = typeOf(options.count).is<number>();
      // @ts-expect-error: a request keeps its id.
      request.id = 'other';
      return next(wrap(request, { path: '/' }), wrap(response, { send: (answer) => response.send(answer) }));
    },
  }),
});

const app = await startApp(defineApp({ valves: [limited], endpoints: [checked, unchecked] }), { valves: ['limited'] });
typeOf((await app.request('GET', '/')).status).is<number>();
