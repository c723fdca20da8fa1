const MAX_PROBLEMS = 100;

/** Where a setting is in the configuration, such as `['pools', 'default', 'threads']`. */
export type Path = readonly PropertyKey[];

export interface Mistake {
  path: Path;
  cause: string;
}

/** Everything that is wrong with a configuration. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
  /** Each is `file:line: cause`, or `file: cause` where there is no line: in an unreadable file, or an object. */
  readonly problems: string[];

  constructor(problems: readonly string[]) {
    const files = [...new Set(problems.map(fileOf))];
    const rank = (problem: string): number => files.indexOf(fileOf(problem));
    const sorted = [...new Set(problems)].sort((a, b) => rank(a) - rank(b) || lineOf(a) - lineOf(b));
    const shown = sorted.slice(0, MAX_PROBLEMS);
    const more = sorted.length - shown.length;
    super([...shown, ...(more > 0 ? [`and ${more} more`] : [])].join('\n'));
    this.problems = shown;
  }
}

/** `file:line: warning: cause` */
export function asWarning(problem: string): string {
  return problem.replace(/:\d+: /, '$&warning: ');
}

function fileOf(problem: string): string {
  return problem.split(/:\d+: /, 1).join('');
}

function lineOf(problem: string): number {
  return Number(/:(\d+): /.exec(problem)?.[1] ?? 0);
}

/** `pools.reports.paths[0]` */
export function nameOf(path: Path): string {
  const parts = path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at ? '.' : ''}${String(key)}`));
  return parts.join('') || 'the configuration';
}
