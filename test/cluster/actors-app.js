import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, endpoint, z } from 'penstock';

const fileExists = async (name) => {
  while (!existsSync(name)) await sleep(10);
};

const counter = defineActor({
  name: 'counter',
  initial: () => ({ total: 0 }),
  methods: {
    add: ({ state }) => ++state.total,
    read: ({ state }) => state,
    /** The first attempt ends the thread, and the second blocks its replacement. */
    misbehave({ state }) {
      const fault = ['exit', 'loop'].find((name) => !existsSync(name));
      if (fault) writeFileSync(fault, '');
      if (fault === 'exit') process.exit(1);
      while (fault === 'loop');
      return ++state.total;
    },
  },
});

const alarm = defineActor({
  name: 'alarm',
  initial: () => ({}),
  methods: {
    set: ({ remind }) => remind('ring', { every: 500 }),
    ring: () => writeFileSync(`rang-${process.env.LIFE}`, ''),
  },
});

const broken = defineActor({
  name: 'broken',
  initial: () => ({}),
  activate() {
    throw new Error('no licence');
  },
  methods: { use: () => null },
});

const TYPES = { counter, alarm, broken };

export default defineApp({
  actors: Object.values(TYPES),
  endpoints: [
    endpoint({
      method: 'POST',
      url: '/call/{type}/{key}/{method}',
      params: z.object({ type: z.string(), key: z.string(), method: z.string() }),
      process: async ({ params: { type, key, method }, actor }) => ({
        result: await actor(TYPES[type], key)[method](),
      }),
    }),
    endpoint({
      method: 'POST',
      url: '/burst/{key}',
      params: z.object({ key: z.string() }),
      process: ({ params, actor }) => Promise.all([1, 2, 3].map(() => actor(counter, params.key).add())),
    }),
    endpoint({
      method: 'POST',
      url: '/late',
      async process({ actor }) {
        writeFileSync('late.started', '');
        await fileExists('late.go');
        return { result: await actor(counter, 'late').add() };
      },
    }),
  ],
});
