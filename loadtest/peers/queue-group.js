// Settings: node:http, one NATS request for each of its own, and services in one queue group. No log, no stack traces.
import { createServer } from 'node:http';
import { connect } from '@nats-io/transport-node';
import { uneven } from '../apps/work.mjs';

const [role, servers] = process.argv.slice(2);
const nats = await connect({ servers, noAsyncTraces: true });

if (role === 'service') {
  nats.subscribe('work', { queue: 'workers', callback: (_, message) => message.respond(JSON.stringify(uneven())) });
  await nats.flush();
  console.log('ready on NATS');
} else {
  const server = createServer((_, response) => {
    nats.request('work', '', { timeout: 30_000 }).then(
      ({ data }) => response.setHeader('Content-Type', 'application/json').end(data),
      () => response.writeHead(504).end(),
    );
  });
  server.listen(0, '127.0.0.1', () => console.log(`ready on http://127.0.0.1:${server.address().port}`));
}
