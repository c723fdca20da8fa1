import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, defineValve, endpoint, eventStream, httpResponse, HttpError, z } from 'penstock';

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

// An actor has state for each key, here each item, and runs one call at a time: nothing is ever sold twice.
const stock = defineActor({
  name: 'stock',
  initial: () => ({ available: 100 }),
  methods: {
    available: ({ state }) => state.available,
    reserve({ state, key }, quantity: number) {
      if (quantity > state.available) throw new HttpError(409, `We do not have that much ${key}.`);
      state.available -= quantity;
    },
    release: ({ state }, quantity: number) => (state.available += quantity),
  },
});

interface Order {
  item: string;
  quantity: number;
  status: 'reserved' | 'paid' | 'lapsed';
}

// An order holds its stock for a quarter of an hour. The reminder is stored, so it outlives a restart.
const order = defineActor({
  name: 'order',
  initial: (): Order | null => null,
  expireAfter: '30 days',
  methods: {
    get: ({ state }) => state,
    async place(self, item: string, quantity: number) {
      await self.actor(stock, item).reserve(quantity);
      self.state = { item, quantity, status: 'reserved' };
      self.remind('lapse', { after: '15m' });
      return self.state;
    },
    pay({ state, cancelReminder }) {
      if (!state) throw new HttpError(404, 'There is no such order.');
      if (state.status === 'lapsed') throw new HttpError(409, 'The order has lapsed.');
      state.status = 'paid';
      cancelReminder('lapse');
      return state;
    },
    async lapse({ state, actor }) {
      if (state?.status !== 'reserved') return;
      await actor(stock, state.item).release(state.quantity);
      state.status = 'lapsed';
    },
  },
});

// curl -d item=tea -d quantity=2 http://127.0.0.1:8080/orders
const placeOrder = endpoint({
  method: 'POST',
  url: '/orders',
  params: z.object({ item: z.string().min(1).max(100), quantity: z.coerce.number().int().min(1).default(1) }),
  async process({ params, log, actor }) {
    const id = randomUUID();
    const placed = await actor(order, id).place(params.item, params.quantity);
    log.info('ordered {} of {}', params.quantity, params.item);
    return httpResponse({ code: 201, headers: { Location: `/orders/${id}` }, body: { id, ...placed } });
  },
});

const showOrder = endpoint({
  method: 'GET',
  url: '/orders/{id}',
  process: async ({ params, actor }) =>
    (await actor(order, params.id).get()) ?? new HttpError(404, 'There is no such order.'),
});

const payOrder = endpoint({
  method: 'POST',
  url: '/orders/{id}/payment',
  process: ({ params, actor }) => actor(order, params.id).pay(),
});

// curl http://127.0.0.1:8080/stock/tea
const showStock = endpoint({
  method: 'GET',
  url: '/stock/{item}',
  process: async ({ params, actor }) => ({ available: await actor(stock, params.item).available() }),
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

export default defineApp({
  valves: [serverTiming],
  actors: [stock, order],
  endpoints: [hello, placeOrder, showOrder, payOrder, showStock, countdown],
});
