import { once } from 'node:events';
import { createServer } from 'node:http';

/** An HTTP server on loopback for one test. */
export async function startUpstream(t, handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => server.close().closeAllConnections();
  t.teardown(stop);
  const address = `127.0.0.1:${server.address().port}`;
  return { address, url: `http://${address}`, stop };
}
