import { encodeFacts } from '../../../../shared/protocol/request-codec.ts';
import type { ServerRequest } from '../request/request.ts';
import type { BodyStream } from '../response/body-stream.ts';

/** The same stream, with the request's facts as its return value: some are known only when it has ended. */
export function reportingStream(body: BodyStream, request: ServerRequest): AsyncIterable<string | Uint8Array> {
  const iterator: AsyncIterator<string | Uint8Array, Uint8Array | undefined> = {
    async next() {
      const step = await body.next();
      if (step.done) return { done: true, value: encodeFacts(request.facts()) };
      request.recorder?.responseChunk(step.value);
      return step;
    },
    return: () => body.return(),
  };
  return { [Symbol.asyncIterator]: () => iterator };
}
