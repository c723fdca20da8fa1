import { spawnSync } from 'node:child_process';

/** The sum of the samples of `name` whose labels include each of `labels`; undefined if there is none. */
export function total(text, name, labels = {}) {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
  const lines = text
    .split('\n')
    .filter((line) => line.split(/[{ ]/, 1)[0] === name && wanted.every((pair) => line.includes(pair)));
  return lines.length > 0 ? lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0) : undefined;
}

/** Declares a test that needs promtool. Without it the test is skipped, except in CI, where it fails. */
export function withPromtool(test, title, implementation) {
  const missing = spawnSync('promtool', ['--version']).error !== undefined;
  if (missing && process.env.CI !== 'true')
    test.skip(`${title} (needs promtool: apt install prometheus)`, implementation);
  else test(title, implementation);
}

export function promtoolOn(text) {
  const { status, stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: text, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}
