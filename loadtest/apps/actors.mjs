import { defineActor, defineApp, endpoint, z } from 'penstock';

const counter = defineActor({
  name: 'counter',
  initial: () => ({ total: 0 }),
  methods: {
    add: ({ state }) => ++state.total,
    heapUsed: () => process.memoryUsage().heapUsed,
  },
});

const together = (count, caller) => Promise.all(Array.from({ length: count }, caller));
const number = z.coerce.number();

// The callers run inside a request, so that HTTP is no part of what is measured.
export default defineApp({
  actors: [counter],
  endpoints: [
    endpoint({
      method: 'POST',
      url: '/hot/{key}',
      params: z.object({ key: z.string(), callers: number, seconds: number }),
      async process({ params: { key, callers, seconds }, actor }) {
        const start = performance.now();
        let calls = 0;
        await together(callers, async () => {
          for (; performance.now() - start < seconds * 1000; calls++) await actor(counter, key).add();
        });
        const rate = (calls * 1000) / (performance.now() - start);
        return { rate, calls, total: (await actor(counter, key).add()) - 1 };
      },
    }),
    endpoint({
      method: 'POST',
      url: '/keys',
      params: z.object({ from: number, to: number, callers: number }),
      async process({ params: { from, to, callers }, actor }) {
        let next = from;
        await together(callers, async () => {
          while (next < to) await actor(counter, `key-${next++}`).add();
        });
        return { rss: process.memoryUsage.rss(), heapUsed: await actor(counter, 'probe').heapUsed() };
      },
    }),
  ],
});
