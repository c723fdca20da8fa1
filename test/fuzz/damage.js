import fc from 'fast-check';
import { decode, encode } from '#shared/protocol/codec.js';

/** Lengths that promise too much, the byte that is never used, and msgpackr's own extensions. */
const TRAPS = [
  ...['dd01ffffff', 'dfffffffff', 'dbffffffff', 'c6ffffffff', 'c9ffffffff42', 'dcffff', 'c1', 'cb7ff8000000000000'],
  ...['d40000', 'd47240', 'd46500', 'd47300', 'd47800', 'd66900000001', 'd67000000001', 'd6627fffffff', 'd6ff00000000'],
].map((hex) => Buffer.from(hex, 'hex'));

const noise = fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.constantFrom(...TRAPS));
const strayValue = fc.oneof(
  fc.constantFrom(null, undefined, true, -1, 0.5, NaN, '', '{', '7', [], [[]], {}, Buffer.alloc(1), new Date(0)),
  fc.jsonValue({ maxDepth: 2 }),
);

/** Every place in a decoded message, as its container and its key. */
function placesIn(value) {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])]);
}

/** What `sound` can become: cut short, with bytes replaced, or well-formed with one value of another kind. */
export function damaged(sound) {
  const offset = fc.nat(sound.length - 1);
  const splice = ([at, length, bytes]) => Buffer.concat([sound.subarray(0, at), bytes, sound.subarray(at + length)]);
  const swap = ([index, value]) => {
    const message = decode(sound);
    const [container, key] = placesIn(message)[index];
    container[key] = value;
    return Buffer.from(encode(message));
  };
  return fc.oneof(
    offset.map((length) => sound.subarray(0, length)),
    fc.tuple(offset, fc.nat(4), noise).map(splice),
    { weight: 2, arbitrary: fc.tuple(fc.nat(placesIn(decode(sound)).length - 1), strayValue).map(swap) },
  );
}
