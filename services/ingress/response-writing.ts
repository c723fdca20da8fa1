// The awkward parts of writing to a node:http response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { inBatches } from '../../shared/async.ts';
import { isNamed } from '../../shared/http/headers.ts';
import { STALL_MS } from './connections.ts';

/** How long the rest of an unwanted body is read and dropped: closing on it would reset the answer away. */
const LINGER_MS = 5000;

/**
 * Ends the answers of one batch back to back, before anything else can happen to their connections. Each write
 * crosses the kernel, and code that runs between two of them finds the processor's caches cold.
 */
export const endSoon = inBatches<[response: ServerResponse, last: string | Uint8Array]>(queueMicrotask, (endings) => {
  for (const [response, last] of endings) response.end(last, 'latin1');
});

export function endAfterBody(request: IncomingMessage, response: ServerResponse, last: string | Uint8Array): void {
  const { socket } = request;
  response.flushHeaders();
  response.write(last, 'latin1');
  // A client may wait for a stream's last chunk before it stops sending.
  if (response.chunkedEncoding) response.end();
  const giveUp = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  request.removeAllListeners('readable').resume();
  // Without a 'data' listener, the flow would stop again when the body's reader lets go.
  request.on('data', () => undefined);
  request.once('end', () => {
    clearTimeout(giveUp);
    response.end();
  });
}

/** Resolves once the response takes more bytes or has closed, and with false if the client has stopped reading. */
export function drainsInTime(response: ServerResponse): Promise<boolean> {
  return new Promise((resolve) => {
    const settle = (inTime: boolean): void => {
      clearTimeout(timer);
      response.off('drain', done).off('close', done);
      resolve(inTime);
    };
    const done = (): void => settle(true);
    const timer = setTimeout(settle, STALL_MS, false);
    response.on('drain', done).on('close', done);
  });
}

/** node:http writes a string in one piece with the head, and in one encoding. The head's is latin1, which suits ASCII. */
export function forTheWire(body: string | Uint8Array): string | Uint8Array {
  return typeof body === 'string' && Buffer.byteLength(body) !== body.length ? Buffer.from(body) : body;
}

export function declaredLength(headers: string[]): number | undefined {
  const at = headers.findIndex((name, index) => index % 2 === 0 && isNamed(name, 'content-length'));
  return at < 0 ? undefined : Number(headers[at + 1]);
}
