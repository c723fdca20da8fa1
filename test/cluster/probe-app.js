// The application of the whole-cluster tests. Handlers wait for files, so that a test decides when they go on.
import { createHash } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { defineApp, endpoint, httpResponse } from 'penstock';
import { until } from '../support/wait.js';

const where = () => ({ pid: process.pid, thread: threadId });
const mark = (name, text = '') => writeFileSync(name, text);
const released = (name) => until(() => existsSync(`${name}.go`));
const route = (method, url, process) => endpoint({ method, url, process });

function spinUntilReleased(name) {
  mark(`${name}.started`, String(threadId));
  while (!existsSync(`${name}.go`));
}

async function wait({ params: { name }, signal }) {
  signal.addEventListener('abort', () => mark(`${name}.aborted`, signal.reason.name));
  mark(`${name}.started`, String(process.pid));
  await released(name);
  return where();
}

async function digest({ request }) {
  const hash = createHash('sha256');
  let bytes = 0;
  for await (const chunk of request.stream()) {
    hash.update(chunk);
    bytes += chunk.length;
  }
  return { bytes, sha256: hash.digest('hex') };
}

async function nibble({ request }) {
  await request.stream()[Symbol.asyncIterator]().next();
  return { enough: true };
}

async function* twoEvents(name) {
  yield 'data: one\n\n';
  await released(name);
  yield 'data: two\n\n';
}

async function* endless(name) {
  const piece = Buffer.alloc(64 * 1024, 'x');
  let produced = 0;
  try {
    for (;;) {
      produced += piece.length;
      yield piece;
    }
  } finally {
    mark(`${name}.closed`, String(produced));
  }
}

async function* failing() {
  yield 'the first half';
  throw new Error('the source broke');
}

export default defineApp({
  endpoints: [
    route('*', '/where', where),
    route('GET', '/reports/where', where),
    route('*', '/wait/{name}', wait),
    route('GET', '/reports/wait/{name}', wait),
    route('GET', '/spin/{name}', ({ params }) => (spinUntilReleased(params.name), where())),
    route('GET', '/reports/spin/{name}', ({ params }) => (spinUntilReleased(params.name), where())),
    route('GET', '/exit', () => process.exit(3)),
    route('GET', '/trace', ({ request, log }) => (log.info('traced {}', request.id), request.trace)),
    route('GET', '/scheme', ({ request }) => ({ scheme: request.scheme, secure: request.secure })),
    route('GET', '/text', () => httpResponse({ mime: 'text/plain', headers: { 'X-Name': 'café' }, body: 'naïve 🌊' })),
    route('GET', '/big/{bytes}', ({ params }) => Buffer.alloc(Number(params.bytes), 'abcdefg')),
    route('POST', '/digest', digest),
    route('POST', '/nibble', nibble),
    route('POST', '/echo', ({ request }) => httpResponse({ body: request.stream() })),
    route('GET', '/events/{name}', ({ params }) =>
      httpResponse({ mime: 'text/event-stream', body: twoEvents(params.name) }),
    ),
    route('GET', '/endless/{name}', ({ params }) => httpResponse({ body: endless(params.name) })),
    route('GET', '/failing', () => httpResponse({ body: failing() })),
  ],
});
