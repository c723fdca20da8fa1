import { isStream } from './body-stream.ts';

export interface Encoded {
  readonly content: string | Uint8Array | AsyncIterable<unknown> | null;
  /** The type that the body has unless the handler names one. */
  readonly mime: string | undefined;
}

const BYTES = 'application/octet-stream';
export const NOTHING: Encoded = { content: null, mime: undefined };

export function encodeBody(body: unknown): Encoded {
  switch (typeof body) {
    case 'undefined':
      return NOTHING;
    case 'string':
    case 'number':
    case 'bigint':
    case 'boolean':
      return { content: String(body), mime: BYTES };
    case 'object':
      return body === null ? NOTHING : encodeObject(body);
    default:
      throw new TypeError(`a ${typeof body} cannot be the body of a response`);
  }
}

function encodeObject(body: object): Encoded {
  if (Object.getPrototypeOf(body) !== Object.prototype && !Array.isArray(body)) {
    if (ArrayBuffer.isView(body)) {
      return { content: new Uint8Array(body.buffer, body.byteOffset, body.byteLength), mime: BYTES };
    }
    if (body instanceof ArrayBuffer) return { content: new Uint8Array(body), mime: BYTES };
    if (body instanceof Blob) return { content: body.stream(), mime: body.type || BYTES };
    // As JSON it would be an empty object, with a status of 200.
    if (Symbol.toStringTag in body && /^(?:Promise|Response|Map|Set)$/.test(String(body[Symbol.toStringTag]))) {
      throw new TypeError(`a ${String(body[Symbol.toStringTag])} cannot be the body of a response`);
    }
  }
  if (isStream(body)) return { content: body, mime: BYTES };
  // A `toJSON` may give undefined, for which there is no JSON.
  const json = JSON.stringify(body) as string | undefined;
  return { content: json ?? 'null', mime: 'application/json' };
}
