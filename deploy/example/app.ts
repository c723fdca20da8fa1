import { setTimeout as sleep } from 'node:timers/promises';
import { defineApp, defineValve, endpoint, eventStream, httpResponse, HttpError, z } from 'penstock';

// A valve sees every request on its way in. This one tells the browser how long the answer took.
const serverTiming = defineValve({
  name: 'serverTiming',
  invoke(_request, response, next) {
    const start = performance.now();
    response.beforeAnswer(() => {
      response.setHeader('Server-Timing', `app;dur=${(performance.now() - start).toFixed(2)}`);
    });
    return next();
  },
});

// curl http://127.0.0.1:8080/hello/world
const hello = endpoint({
  method: 'GET',
  url: '/hello/{name}',
  process: ({ params }) => ({ greeting: `Hello, ${params.name}!` }),
});

// curl -d item=tea -d quantity=2 http://127.0.0.1:8080/orders
const order = endpoint({
  method: 'POST',
  url: '/orders',
  params: z.object({ item: z.string().min(1), quantity: z.coerce.number().int().min(1).default(1) }),
  process({ params, log }) {
    if (params.quantity > 100) throw new HttpError(409, `We do not have that much ${params.item}.`);
    log.info('ordered {} of {}', params.quantity, params.item);
    return httpResponse({ code: 201, body: params });
  },
});

// curl 'http://127.0.0.1:8080/countdown?from=3'
const countdown = endpoint({
  method: 'GET',
  url: '/countdown',
  params: z.object({ from: z.coerce.number().int().min(0).max(60).default(5) }),
  process: ({ params, signal }) => eventStream(count(params.from, signal)),
});

async function* count(from: number, signal: AbortSignal) {
  for (let left = from; left > 0; left--) {
    yield { data: { left } };
    await sleep(1000, undefined, { signal });
  }
  yield { event: 'liftoff', data: { left: 0 } };
}

export default defineApp({ valves: [serverTiming], endpoints: [hello, order, countdown] });
