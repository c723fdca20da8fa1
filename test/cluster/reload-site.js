import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/wait.js';

const KEYS = ['a', 'b', 'c', 'd'];
const PAUSE_MS = 60;

/** An application that says which `version` it is, and notes its handlers in the file `journal`. */
export const appOf = (version, onConfig = '') => `
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, endpoint } from 'penstock';

const note = (what) => appendFileSync('journal', '${version} ' + what + '\\n');
const counter = defineActor({
  name: 'counter',
  initial: () => ({ total: 0 }),
  methods: { add: ({ state }) => ++state.total, ${version}: () => '${version}' },
});

export default defineApp({
  actors: [counter],
  endpoints: [
    endpoint({ method: 'POST', url: '/count/{key}', async process({ params, actor, log }) {
      const total = await actor(counter, params.key).add();
      log.info('counted');
      return { total };
    } }),
    endpoint({ method: 'GET', url: '/version', async process({ actor, log }) {
      log.debug('asked');
      return { endpoint: '${version}', actor: await actor(counter, 'a').${version}() };
    } }),
    endpoint({ method: 'POST', url: '/hold/{name}', async process({ params, log }) {
      note('holds ' + params.name);
      while (!existsSync(params.name)) await sleep(10);
      log.info('released');
      return { version: '${version}' };
    } }),
  ],
  lifecycle(phases) {
    phases.on('CONFIG', async () => { note('CONFIG'); ${onConfig} });
    phases.on('SHUTDOWN', () => note('SHUTDOWN'));
  },
});`;

/** How many threads have noted `line`. */
export const noted = (folder, line) =>
  readFileSync(join(folder, 'journal'), 'utf8')
    .split('\n')
    .filter((other) => other === line).length;

/** One client for each key, so a failed, lost or repeated POST shows as a total that is not the next. */
export function startCounting(t, url) {
  const totals = KEYS.map(() => 0);
  const faults = [];
  let running = true;
  const clients = KEYS.map(async (key, at) => {
    while (running) {
      const response = await fetch(`${url}/count/${key}`, { method: 'POST' });
      const body = await response.json();
      if (body.total !== ++totals[at]) faults.push({ key, expected: totals[at], status: response.status, body });
      await sleep(PAUSE_MS);
    }
  });
  const stop = () => ((running = false), Promise.all(clients));
  t.teardown(stop);
  return {
    faults,
    stop,
    sent: () => totals.reduce((sum, total) => sum + total),
    goesOn() {
      const before = [...totals];
      return until(() => totals.every((total, at) => total > before[at] + 1), 'every client to go on');
    },
  };
}
