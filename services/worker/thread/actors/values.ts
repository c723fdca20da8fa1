// Values as JSON, in which `{ "$": [kind, content] }` stands for what JSON lacks. Equal values give equal text, which
// is how a call that changed nothing is recognised. This is part of the stored format: kinds may only be added.

/** Of one call's arguments, or of its result. */
const MAX_VALUE_BYTES = 512 * 1024;
const MAX_DEPTH = 200;

class Unserialisable extends Error {
  path = '';
}

/** Throws a TypeError that starts with `what` for a value that would not come back as it is. */
export function stringifyValue(value: unknown, what: string): string {
  try {
    return JSON.stringify(flatten(value, 0));
  } catch (error) {
    if (!(error instanceof Unserialisable)) throw error;
    const place = error.path ? ` at ${error.path.slice(0, 100)}` : '';
    throw new TypeError(`${what} cannot be serialised: there is ${error.message}${place}`, { cause: error });
  }
}

export function parseValue(text: string): unknown {
  const tree: unknown = JSON.parse(text);
  return text.includes('{"$":') ? revive(tree) : tree;
}

export function encodeValue(value: unknown, what: string): Uint8Array {
  const bytes = Buffer.from(stringifyValue(value, what));
  if (bytes.length <= MAX_VALUE_BYTES) return bytes;
  throw new RangeError(`${what} would take ${bytes.length} bytes, and the limit is ${MAX_VALUE_BYTES}`);
}

export function decodeValue(bytes: Uint8Array): unknown {
  return parseValue(bufferOf(bytes).toString());
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function tagged(kind: string, content: unknown = null): unknown {
  return { $: [kind, content] };
}

function flatten(value: unknown, depth: number): unknown {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return tagged('number', '-0');
      return Number.isFinite(value) ? value : tagged('number', String(value));
    case 'bigint':
      return tagged('bigint', String(value));
    case 'undefined':
      return tagged('undefined');
    case 'object':
      return value && flattenObject(value, depth + 1);
    default:
      throw new Unserialisable(`a ${typeof value}`);
  }
}

function flattenObject(value: object, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new Unserialisable(`a circular reference, or nesting over ${MAX_DEPTH} deep,`);
  const prototype: unknown = Object.getPrototypeOf(value);
  switch (prototype) {
    case Object.prototype:
    case null: {
      if (prototype === null) return tagged('dictionary', flattenList(Object.entries(value), depth));
      if (Object.hasOwn(value, '$') || Object.hasOwn(value, '__proto__')) {
        return tagged('object', flattenList(Object.entries(value), depth));
      }
      const copy: Record<string, unknown> = {};
      for (const [name, member] of Object.entries(value)) copy[name] = flattenMember(member, name, depth);
      return copy;
    }
    case Array.prototype:
      return flattenList(value as unknown[], depth);
    case Date.prototype:
      return tagged('date', flatten((value as Date).getTime(), depth));
    case Map.prototype:
      return tagged('map', flattenList([...(value as Map<unknown, unknown>)], depth));
    case Set.prototype:
      return tagged('set', flattenList([...(value as Set<unknown>)], depth));
    case Buffer.prototype:
      return tagged('buffer', (value as Buffer).toString('base64'));
    case Uint8Array.prototype:
      return tagged('bytes', bufferOf(value as Uint8Array).toString('base64'));
    default:
      // It would come back without its methods.
      throw new Unserialisable(`an instance of ${(value.constructor as { name?: string } | undefined)?.name ?? '?'}`);
  }
}

function flattenList(list: readonly unknown[], depth: number): unknown[] {
  const copy: unknown[] = [];
  for (let at = 0; at < list.length; at++) copy.push(flattenMember(list[at], at, depth));
  return copy;
}

function flattenMember(member: unknown, name: string | number, depth: number): unknown {
  try {
    return flatten(member, depth);
  } catch (error) {
    if (error instanceof Unserialisable)
      error.path = (typeof name === 'number' ? `[${name}]` : `.${name}`) + error.path;
    throw error;
  }
}

function revive(tree: unknown): unknown {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map(revive);
  const members = tree as Record<string, unknown>;
  if (Object.hasOwn(members, '$')) {
    const [kind, content] = members.$ as [string, unknown];
    return reviveTagged(kind, revive(content));
  }
  for (const name of Object.keys(members)) members[name] = revive(members[name]);
  return members;
}

function reviveTagged(kind: string, content: unknown): unknown {
  const entries = content as [string, unknown][];
  switch (kind) {
    case 'undefined':
      return undefined;
    case 'number':
      return Number(content);
    case 'bigint':
      return BigInt(content as string);
    case 'date':
      return new Date(content as number);
    case 'object':
      return Object.fromEntries(entries);
    case 'dictionary':
      return Object.setPrototypeOf(Object.fromEntries(entries), null);
    case 'map':
      return new Map(entries);
    case 'set':
      return new Set(entries);
    case 'buffer':
      return Buffer.from(content as string, 'base64');
    case 'bytes':
      return new Uint8Array(Buffer.from(content as string, 'base64'));
    default:
      throw new TypeError(`a value of the kind '${kind}' was written by a later release`);
  }
}
