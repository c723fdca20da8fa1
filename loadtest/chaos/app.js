import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, endpoint, httpResponse } from 'penstock';

const tally = defineActor({
  name: 'tally',
  initial: () => ({ numbers: [] }),
  methods: {
    add: ({ state }, number) => void state.numbers.push(number),
    read: ({ state }) => state.numbers,
  },
});

function spin(ms) {
  const end = performance.now() + ms;
  while (performance.now() < end);
}

const WORK = {
  // Long enough that most faults find requests under way.
  plain: ({ number }) => sleep(number % 80),
  heavy: () => spin(4),
  increment: ({ number, key, actor }) => actor(tally, key).add(number),
  loop: () => spin(Infinity),
  throw: () =>
    new Promise(() => {
      setTimeout(() => {
        throw new Error('thrown from a timer on purpose');
      });
    }),
  hoard() {
    for (const hoard = []; ;) hoard.push(new Array(10_000).fill(hoard.length));
  },
};

/** Each run of a handler first appends its request's number to `runsFile`, which outlasts a killed process. */
export function chaosApp({ runsFile, edition }) {
  async function process({ params: { work, key, number }, actor }) {
    appendFileSync(runsFile, `${number}\n`);
    try {
      await WORK[work]({ number: Number(number), key, actor });
    } catch (error) {
      // An actor's own 503 would pass for that of a request which never started.
      return httpResponse({ code: 504, mime: 'text/plain', body: error.message });
    }
    return { number: Number(number), edition };
  }
  return defineApp({
    actors: [tally],
    endpoints: [
      ...['GET', 'POST'].map((method) => endpoint({ method, url: '/work/{work}/{key}/{number}', process })),
      endpoint({
        method: 'GET',
        url: '/tallies/{key}',
        process: ({ params, actor }) => actor(tally, params.key).read(),
      }),
    ],
  });
}
