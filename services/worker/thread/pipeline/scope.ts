import type { Request } from '../../../../shared/app/request.ts';
import type { ValveScope } from '../../../../shared/config/valve-scope.ts';
import { compilePathPatterns } from '../../../../shared/http/path-pattern.ts';
import { foldCase, readingsOf } from '../../../../shared/http/path-readings.ts';

/** Gives the reason for which a request passes a valve by, or undefined where the valve applies. */
export type Exemption = (request: Request) => string | undefined;

/** A request must be within every one of the scopes. */
export function compileScopes(scopes: readonly ValveScope[], isGuard: boolean): Exemption | undefined {
  const tests: { applies: (request: Request) => boolean; reason: string }[] = [];
  for (const { paths, hosts } of scopes) {
    if (paths) {
      const matches = isGuard ? compileGuardedPaths(paths) : compilePathPatterns(paths);
      tests.push({ applies: ({ path }) => matches(path), reason: `it is limited to the paths ${paths.join(', ')}` });
    }
    if (hosts) {
      const matches = compileHostPatterns(hosts);
      const reason = `it is limited to the hosts ${hosts.join(', ')}`;
      tests.push({ applies: ({ serverName }) => matches(serverName), reason });
    }
  }
  return tests.length === 0 ? undefined : (request) => tests.find(({ applies }) => !applies(request))?.reason;
}

/** A guard gets every path that something behind it may read as one of its own. */
function compileGuardedPaths(patterns: readonly string[]): (path: string) => boolean {
  const matches = compilePathPatterns(patterns.flatMap((pattern) => [...readingsOf(foldCase(pattern))]));
  return (path) => [...readingsOf(path)].some((reading) => matches(foldCase(reading)));
}

/** `*.example.com` matches every name below example.com, at any depth, but not example.com itself. */
export function compileHostPatterns(patterns: readonly string[]): (host: string) => boolean {
  const exact = new Set(patterns);
  const suffixes = patterns.filter((pattern) => pattern.startsWith('*')).map((pattern) => pattern.slice(1));
  return (host) => {
    // With a dot at its end, a name is still the same host.
    const name = (host.endsWith('.') ? host.replace(/\.+$/, '') : host).toLowerCase();
    return exact.has(name) || suffixes.some((suffix) => name.endsWith(suffix));
  };
}
