// Replays deploy/Dockerfile without Docker: node test/deploy/replay-build.js
// Each stage gets an empty folder for its root, and this machine's Node.js stands in for the base image.
// It needs root, as the steps give files to the image's user and then run as that user.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, matchesGlob, relative, resolve } from 'node:path';
import { copy, linesOf, readStages, REPOSITORY } from './dockerfile.js';

const ignored = linesOf('.dockerignore');
const isInContext = (file) => !ignored.some((pattern) => matchesGlob(relative(REPOSITORY, file), pattern));

function replay(folder, name, steps) {
  const root = join(folder, name);
  const bin = join(root, 'usr/local/bin');
  mkdirSync(bin, { recursive: true });
  const options = { cwd: root, env: { ...process.env, PATH: `${bin}:${process.env.PATH}` }, stdio: 'inherit' };
  const place = (path) => (path.startsWith('/') ? join(root, path) : join(options.cwd, path));
  let entrypoint;
  const instructions = {
    WORKDIR: (path) => mkdirSync((options.cwd = place(path)), { recursive: true }),
    ENV: (text) => Object.assign(options.env, Object.fromEntries([text.split('=')])),
    USER: (text) => ([options.uid, options.gid] = text.split(':').map(Number)),
    RUN: (text) => execFileSync('sh', ['-c', text.replaceAll(' /', ` ${root}/`)], options),
    ENTRYPOINT: (text) => (entrypoint = JSON.parse(text)),
    CMD: (text) => execFileSync(entrypoint[0], [...entrypoint.slice(1), ...JSON.parse(text)], options),
    COPY(text) {
      const [, stage, paths] = /^(?:--from=(\S+) )?(.+)$/.exec(text);
      const sources = paths.split(' ');
      const target = place(sources.pop());
      for (const source of sources) {
        if (stage) copy(join(folder, stage, source), target);
        else copy(resolve(REPOSITORY, source), target, isInContext);
      }
    },
  };
  for (const [instruction, text] of steps) {
    console.log(`[${name}] ${instruction} ${text}`);
    if (!instructions[instruction]) throw new Error(`${instruction} cannot be replayed`);
    instructions[instruction](text);
  }
}

if (process.getuid() !== 0) throw new Error('the replay needs root');
const folder = mkdtempSync(join(tmpdir(), 'penstock-image-'));
try {
  chmodSync(folder, 0o755);
  for (const [name, steps] of readStages()) replay(folder, name, steps);
  console.log('every stage was built');
} finally {
  rmSync(folder, { recursive: true, force: true });
}
