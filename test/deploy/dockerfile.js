import { cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPOSITORY = fileURLToPath(new URL('../../', import.meta.url));

/** The lines of a file in the repository that are neither empty nor comments, with continuations joined. */
export function linesOf(file) {
  const lines = readFileSync(join(REPOSITORY, file), 'utf8').replaceAll('\\\n', '').split('\n');
  return lines.filter((line) => line.trim() && !line.startsWith('#'));
}

/** By name, in order: the steps of each stage, as [instruction, text], after those of the stage that it is FROM. */
export function readStages() {
  const stages = new Map();
  let steps;
  for (const line of linesOf('deploy/Dockerfile')) {
    const [, instruction, text] = /^(\w+) (.+)$/.exec(line);
    if (instruction === 'FROM') {
      const [parent, name] = text.split(' AS ');
      steps = [...(stages.get(parent) ?? [])];
      stages.set(name, steps);
    } else steps.push([instruction, text]);
  }
  return stages;
}

/** As COPY does: a folder's contents go to `target`, and a file goes into it if it ends with a slash. */
export function copy(source, target, filter) {
  const to = statSync(source).isFile() && target.endsWith('/') ? join(target, basename(source)) : target;
  mkdirSync(dirname(to), { recursive: true });
  cpSync(source, to, { recursive: true, verbatimSymlinks: true, filter });
}
