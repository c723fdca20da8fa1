import type { Config, PoolSettings } from './config.ts';
import { compilePathPatterns } from '../http/path-pattern.ts';
import { parseTarget } from '../http/path.ts';

/** The first pool in the file whose `paths` match the normalised path, or else the default one. */
export function poolSelector(config: Config): (target: string) => PoolSettings {
  const fallback = config.pools.find((pool) => pool.name === 'default');
  if (!fallback) throw new Error('the configuration has no default pool');
  const named = config.pools
    .filter((pool) => pool.paths.length > 0)
    .map((pool) => ({ pool, matches: compilePathPatterns(pool.paths) }));
  if (named.length === 0) return () => fallback;

  return (target) => {
    try {
      const { path } = parseTarget(target, config);
      return named.find(({ matches }) => matches(path))?.pool ?? fallback;
    } catch {
      // The worker parses it again, and answers with the reason.
      return fallback;
    }
  };
}
