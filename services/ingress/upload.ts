// Reading a request's body, in bounded memory and time.
import type { Client } from './client.ts';
import { STALL_MS } from './connections.ts';
import type { Route } from './route.ts';

/** For all the small bodies that have arrived in part. */
export const PARTIAL_BODY_BYTES = 64 * 1024 * 1024;

export interface Allowance {
  bytesLeft: number;
}

/** Reads a body that travels with its head. */
export function collectBody(client: Client, length: number, route: Route, done: (body: Buffer) => void): void {
  const body = client.body();
  let whole: Buffer | undefined;
  body.on('data', (chunk: Buffer) => {
    if (client.finished) return;
    if (chunk.length === length) whole = chunk;
    // Copied, since a piece of one byte would cost a hundred to keep.
    else (whole ??= reserve(client, length, route))?.set(chunk, client.bytesReceived);
    client.bytesReceived += chunk.length;
  });
  body.on('end', () => {
    if (whole && !client.finished) done(whole);
    whole = undefined;
  });
}

function reserve(client: Client, length: number, { partialBodies, counters }: Route): Buffer | undefined {
  if (partialBodies.bytesLeft < length) {
    counters.shed.uploads++;
    client.refuse(503, 'too many request bodies are arriving slowly');
    return undefined;
  }
  partialBodies.bytesLeft -= length;
  const { socket } = client;
  const body = client.body();
  // A request that has been answered hears nothing of its connection's end.
  const giveBack = (): void => {
    body.off('end', giveBack);
    socket.off('close', giveBack);
    partialBodies.bytesLeft += length;
  };
  body.on('end', giveBack);
  socket.on('close', giveBack);
  return Buffer.allocUnsafe(length);
}

/** A body that travels in chunks. It may outlast the pool's timeout if the answer has begun, so it has its own. */
export async function* streamBody(client: Client, maxBodySize: number): AsyncGenerator<Buffer> {
  const stall = setInterval(() => {
    if (client.finished) clearInterval(stall);
    else if (client.owesBody) client.refuse(408, 'the client has stopped sending');
  }, STALL_MS).unref();
  try {
    for await (const chunk of client.body().iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((client.bytesReceived += chunk.length) > maxBodySize) throw new RangeError('body too large');
      yield chunk;
      stall.refresh();
    }
  } finally {
    clearInterval(stall);
  }
}
