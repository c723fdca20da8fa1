/** Compiles exact paths and prefixes into one test. `/x/*` matches `/x` and all below it, but not `/xy`. */
export function compilePathPatterns(patterns: readonly string[]): (path: string) => boolean {
  const prefixes = patterns.filter((pattern) => pattern.endsWith('/*')).map((pattern) => pattern.slice(0, -1));
  const exact = new Set(patterns.map((pattern) => (pattern.endsWith('/*') ? pattern.slice(0, -2) : pattern)));
  return (path) => exact.has(path) || prefixes.some((prefix) => path.startsWith(prefix));
}
