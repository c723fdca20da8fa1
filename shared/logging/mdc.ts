import { currentScope, type RequestScope } from '../request-scope.ts';
import { clipName, MAX_PROPERTIES } from './events.ts';
import { textOf } from './message.ts';

/**
 * Values that every later log event of the current request carries, in the actors that it calls too. Outside a request
 * or an actor's turn there is nothing to hold them, and `put` does nothing. No call throws.
 *
 *     mdc.put('tenant', tenant);
 */
export interface Mdc {
  /** Stores the value as text; null and undefined remove the key. Keys beyond the 32nd are ignored. */
  put(key: string, value: unknown): void;
  get(key: string): string | undefined;
  remove(key: string): void;
  clear(): void;
}

export const mdc: Mdc = {
  put(key, value) {
    const scope = currentScope();
    if (!scope) return;
    const entries = (scope.mdc ??= new Map<string, string>());
    const name = bounded(key);
    if (value === null || value === undefined) entries.delete(name);
    else if (entries.size < MAX_PROPERTIES || entries.has(name)) entries.set(name, bounded(value));
  },
  get: (key) => currentScope()?.mdc?.get(bounded(key)),
  remove: (key) => void currentScope()?.mdc?.delete(bounded(key)),
  clear: () => currentScope()?.mdc?.clear(),
};

/** A copy of the scope's MDC as events and actor calls carry it: name, value, name, value, … */
export function mdcList(scope: RequestScope | undefined): string[] {
  const list: string[] = [];
  scope?.mdc?.forEach((value, key) => list.push(key, value));
  return list;
}

function bounded(value: unknown): string {
  return clipName(textOf(value));
}
