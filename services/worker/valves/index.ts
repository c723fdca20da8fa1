import type { ValveDefinition } from '../../../shared/app/valve.ts';

/** The valves that penstock.yaml can name without the application's defining them. Each module exports its name. */
const MODULES = new Map([
  ['rewrite', './rewrite/index.js'],
  ['parameterLimit', './parameter-limit.js'],
  ['remoteIp', './remote-ip.js'],
  ['remoteAddr', './remote-addr.js'],
  ['encoding', './encoding.js'],
  ['session', './session/index.js'],
  ['auth', './auth/index.js'],
  ['acl', './acl.js'],
  ['proxy', './proxy/index.js'],
  ['cors', './cors.js'],
  ['rateLimit', './rate-limit.js'],
  ['tee', './tee.js'],
]);

export const BUILT_IN_NAMES: readonly string[] = [...MODULES.keys()];

/** A valve's code and libraries are loaded only where it is configured. */
export async function loadBuiltIn(name: string): Promise<ValveDefinition | undefined> {
  const file = MODULES.get(name);
  return file === undefined ? undefined : ((await import(file)) as Record<string, ValveDefinition>)[name];
}
