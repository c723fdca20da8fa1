import { appendFileSync, existsSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { defineActor, defineApp, endpoint } from 'penstock';
import { until } from '../../support/wait.js';

const note = (name) => appendFileSync(name, `${threadId}\n`);
const where = () => ({ thread: threadId });

const FAULTS = {
  none: where,
  loop() {
    for (;;);
  },
  hoard() {
    for (const hoard = []; ;) hoard.push(new Array(10_000).fill(hoard.length));
  },
  timer: () => new Promise(() => setTimeout(() => JSON.parse('thrown from a timer'))),
  rejection: () => new Promise(() => void Promise.reject(new Error('nobody waits for this'))),
  leftover: () => (setTimeout(FAULTS.loop), where()),
};

async function run({ params: { fault, name } }) {
  note(`${name}.started`);
  await until(() => existsSync(`${name}.go`));
  return FAULTS[fault]();
}

const careless = defineActor({
  name: 'careless',
  initial: () => ({}),
  methods: {
    where,
    refuse: () => Promise.reject(new Error('refused unheard')),
    async forget({ actor }) {
      void actor(careless, 'other').refuse();
      await until(() => existsSync('actor.go'));
      return where();
    },
  },
});

export default defineApp({
  actors: [careless],
  endpoints: [
    endpoint({ method: 'GET', url: '/{pool}/where', process: where }),
    endpoint({ method: '*', url: '/{pool}/{fault}/{name}', process: run }),
    endpoint({
      method: 'POST',
      url: '/actor/{call}',
      process: ({ actor, params }) => actor(careless, 'a')[params.call](),
    }),
  ],
  lifecycle(phases) {
    phases.on('CONFIG', () => {
      if (existsSync('broken')) throw new Error('the database is away');
      note('configured');
    });
    phases.on('SHUTDOWN', () => note('closed'));
  },
});
