import { existsSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { defineActor, defineApp, defineValve, endpoint } from 'penstock';

// A copy in the application's own folder, as an installed application has.
const { context, propagation, trace } = createRequire(`${process.cwd()}/`)('@opentelemetry/api');
const tracer = trace.getTracer('shop');

const cart = defineActor({
  name: 'cart',
  initial: () => ({}),
  methods: {
    tenant() {
      tracer.startSpan('price').end();
      return propagation.getActiveBaggage()?.getEntry('tenant')?.value;
    },
  },
});

export default defineApp({
  valves: [defineValve({ name: 'pass', invoke: (_request, _response, next) => next() })],
  actors: [cart],
  endpoints: [
    endpoint({
      method: 'GET',
      url: '/carts/{id}',
      process: ({ actor, params }) =>
        tracer.startActiveSpan('checkout', async (span) => {
          const tenant = await actor(cart, params.id).tenant();
          const headers = {};
          propagation.inject(context.active(), headers);
          span.setAttribute('items', 3).end();
          return { tenant, headers };
        }),
    }),
    endpoint({ method: 'GET', url: '/fail', process: () => Promise.reject(new RangeError('no stock')) }),
    endpoint({
      method: 'GET',
      url: '/hang-once',
      process() {
        if (existsSync('hung')) return 'again';
        writeFileSync('hung', String(process.pid));
        return new Promise(() => undefined);
      },
    }),
  ],
  lifecycle(phases) {
    phases.after('SHUTDOWN', () => tracer.startSpan('last words').end());
  },
});
