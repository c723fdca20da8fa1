import { createServer } from 'node:http';
import { listen } from '../../shared/http/listen.ts';

const MAX_CONNECTIONS = 256;
const IDLE_MS = 5000;

/** Answers the probes of containers and load balancers for as long as this process lives. Returns its URL. */
export async function serveHealth(host: string, port: number, isReady: () => boolean): Promise<string> {
  const server = createServer(({ url = '' }, response) => {
    const answer = (status: number, body: object): void => {
      response.writeHead(status, { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' });
      response.end(JSON.stringify(body));
    };
    const [path] = url.split('?', 1);
    const ready = isReady();
    if (path === '/healthz') answer(200, { alive: true });
    else if (path === '/readyz') answer(ready ? 200 : 503, { ready });
    else answer(404, { paths: ['/healthz', '/readyz'] });
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(IDLE_MS).unref();
  return `http://${await listen(server, host, port)}`;
}
