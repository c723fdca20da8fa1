import { Packr } from 'msgpackr';

// Plain MessagePack, which any release and any language can read; `toJSON` may be a client's key.
const options = { useRecords: false, useToJSON: false, int64AsType: 'number', variableMapSize: true } as const;
// With references, a few bytes could make a value that contains itself.
const packr = new Packr({ ...options, structuredClone: false });

/** The result is a view of a shared buffer: `detached` it before it crosses a thread. */
export function encode(value: unknown): Uint8Array {
  return packr.pack(value);
}

/** Binary values in the result are views of `bytes`. It throws nothing but a `ProtocolError`. */
export function decode(bytes: Uint8Array): unknown {
  try {
    return packr.unpack(bytes);
  } catch (cause) {
    throw new ProtocolError('not MessagePack', { cause });
  }
}

/** A copy with a buffer of its own, which is safe to transfer. */
export function detached(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return new Uint8Array(bytes);
}

/** A message or stored value that this release cannot read. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
}
