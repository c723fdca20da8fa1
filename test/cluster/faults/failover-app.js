// Every start of a handler is a line in `starts`, so that a test sees what ran twice, and where.
import { appendFileSync, existsSync } from 'node:fs';
import { defineApp, endpoint } from 'penstock';
import { until } from '../../support/wait.js';

async function run({ params: { name }, request, signal }) {
  appendFileSync('starts', `${name} ${process.pid}\n`);
  signal.addEventListener('abort', () => appendFileSync('aborts', `${name} ${process.pid}\n`));
  const [, stage] = /^held-(\w+)/.exec(name) ?? [];
  if (stage) await until(() => signal.aborted || existsSync(`${stage}.go`));
  return { pid: process.pid, bytes: (await request.body()).length };
}

export default defineApp({
  endpoints: ['/run/{name}', '/small/{name}'].map((url) => endpoint({ method: '*', url, process: run })),
});
