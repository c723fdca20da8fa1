import { Bus } from '#shared/cluster/bus.js';

export function accessEvent({ head, ...rest } = {}) {
  return {
    head: {
      requestId: 'request-1',
      method: 'GET',
      target: '/hello/world?x=1',
      httpVersion: '1.1',
      rawHeaders: ['Host', 'shop.example:8080', 'Accept', '*/*'],
      remoteAddr: '192.0.2.1',
      remotePort: 50_000,
      localAddr: '127.0.0.1',
      localPort: 8080,
      secure: false,
      trace: { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), sampled: false },
      ...head,
    },
    startedAt: 1_700_000_000_000,
    durationMicros: 2000,
    status: 200,
    bytesSent: 11,
    bytesReceived: 0,
    worker: 'worker-1',
    facts: null,
    ...rest,
  };
}

export function logEvent(fields = {}) {
  return {
    timestamp: 1_700_000_000_000,
    level: 'INFO',
    logger: 'shop',
    origin: 'worker-1/default-0',
    message: 'hello',
    args: [],
    stack: [],
    requestId: null,
    traceId: null,
    properties: [],
    ...fields,
  };
}

export async function startBus(t, broker) {
  const bus = new Bus('test', { url: broker.url, connectTimeoutMs: 10_000 });
  t.teardown(() => bus.stop());
  await bus.start();
  return bus;
}

/** Collects what this process writes to stdout until the test ends. For serial tests. */
export function captureStdout(t) {
  const written = [];
  const { write } = process.stdout;
  process.stdout.write = (text, done) => {
    written.push(text);
    done?.();
    return true;
  };
  t.teardown(() => (process.stdout.write = write));
  return () => written.join('');
}
