import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/wait.js';

/** An actor that notes every number that it is given. */
export const TALLY_APP = `
import { defineActor, defineApp, endpoint, z } from 'penstock';
const tally = defineActor({
  name: 'tally',
  initial: () => ({ numbers: [] }),
  methods: { note: ({ state }, number) => state.numbers.push(number), list: ({ state }) => state.numbers },
});
export default defineApp({ actors: [tally], endpoints: [
  endpoint({ method: 'POST', url: '/note/{n}', params: z.object({ n: z.coerce.number() }),
    process: async ({ params, actor }) => ({ count: await actor(tally, 'all').note(params.n) }) }),
  endpoint({ method: 'GET', url: '/notes', process: ({ actor }) => actor(tally, 'all').list() }),
  endpoint({ method: 'GET', url: '/hold', process: ({ log }) => (log.warn('holding'), new Promise(() => {})) }),
] });`;

const CLIENTS = 3;
const PAUSE_MS = 50;

/** Posts numbers to `TALLY_APP` until it is stopped. A request without any answer fails `stop`. */
export function keepNoting(t, url) {
  const answers = [];
  let next = 0;
  let stopped = false;
  const client = async () => {
    while (!stopped) {
      const number = next++;
      const response = await fetch(`${url}/note/${number}`, { method: 'POST' });
      await response.arrayBuffer();
      answers.push({ number, status: response.status });
      await sleep(PAUSE_MS);
    }
  };
  const clients = Promise.all(Array.from({ length: CLIENTS }, client));
  clients.catch(() => undefined);
  t.teardown(() => (stopped = true));
  return {
    answers,
    stop: () => ((stopped = true), clients),
    /** Until ten requests that have yet to be sent have succeeded. */
    served() {
      const from = next;
      const fresh = () => answers.filter(({ number, status }) => number >= from && status === 200);
      return until(() => fresh().length >= 10, 'requests to succeed', { timeout: 60_000 });
    },
  };
}

export async function assertEachNotedOnce(t, url, answers) {
  const noted = await (await fetch(`${url}/notes`)).json();
  t.is(new Set(noted).size, noted.length);
  t.deepEqual(
    answers.filter(({ number, status }) => status === 200 && !noted.includes(number)),
    [],
  );
}

/** `select` runs a query on the database of access events. */
export async function assertEachOneRow(t, select, answers) {
  const rows = async () => {
    const all = await select("select requestURI as path, status from access_event where requestURI like '/note/%'");
    return all.map(({ path, status }) => `${path} ${status}`).sort();
  };
  const expected = answers.map(({ number, status }) => `/note/${number} ${status}`).sort();
  await until(async () => new Set(await rows()).size >= expected.length, 'every row', { timeout: 60_000 });
  t.deepEqual(await rows(), expected);
}
