import { isSecretName, MASK } from '../logging/secrets.ts';
import type { Snapshot } from './snapshot.ts';
import type { Environment } from './variables.ts';

/** Shorter values, such as `2` or `info`, would be found all over a message. */
const SHORTEST_MASKED = 6;
const URL_PASSWORD = /(?<=:\/\/[^\s:/@]{0,256}:)[^\s/]{1,256}(?=@)/g;

/**
 * A message without what the environment put into it: the values of the variables that `snapshots` use or whose names
 * say that they are secret, and the passwords in URLs.
 */
export function maskSecrets(text: string, snapshots: readonly Snapshot[], env: Environment = process.env): string {
  const written = JSON.stringify(snapshots.map(({ tree }) => tree));
  const used = new Set(written.match(/(?<=\$\{)\w+/g));
  // The shell's PWD and OLDPWD are folders.
  const isHidden = (name: string): boolean => used.has(name) || (isSecretName(name) && !/^(OLD)?PWD$/.test(name));
  return Object.entries(env)
    .flatMap(([name, value = '']) => (isHidden(name) ? [value, ...(value.match(URL_PASSWORD) ?? [])] : []))
    .filter((value) => value.length >= SHORTEST_MASKED)
    .flatMap((value) => [value, JSON.stringify(value).slice(1, -1)])
    .sort((a, b) => b.length - a.length)
    .reduce((masked, value) => masked.replaceAll(value, MASK), text)
    .replace(URL_PASSWORD, MASK);
}
