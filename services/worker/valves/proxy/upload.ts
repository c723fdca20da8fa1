import type { Request } from '../../../../shared/app/index.ts';

/** The request's body, or null if it has none: some servers refuse a GET that is chunked. */
export async function uploadOf(request: Request): Promise<AsyncIterable<Uint8Array> | null> {
  const { headers } = request;
  const stream = request.stream();
  if (headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0) return stream;
  // A valve may have supplied a body that no header tells of.
  const rest = stream[Symbol.asyncIterator]();
  const first = await rest.next();
  return first.done ? null : joined(first.value, rest);
}

async function* joined(first: Uint8Array, rest: AsyncIterator<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield first;
  yield* { [Symbol.asyncIterator]: () => rest };
}
