import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPOSITORY = fileURLToPath(new URL('../../', import.meta.url));

const names = readdirSync(join(REPOSITORY, 'docs')).filter((name) => name.endsWith('.md'));

/** The text of each page, by its path in the repository. */
export const pages = new Map(
  ['README.md', ...names.map((name) => `docs/${name}`)].map((page) => [
    page,
    readFileSync(join(REPOSITORY, page), 'utf8'),
  ]),
);

/** Every fenced block of a language, with its `page`, and its `place` as page:line. */
export function blocksOf(language) {
  const fenced = new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, 'gms');
  const blocks = [...pages].flatMap(([page, text]) =>
    [...text.matchAll(fenced)].map(({ 1: code, index }) => ({
      page,
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      code,
    })),
  );
  if (blocks.length === 0) throw new Error(`the docs have no ${language} block`);
  return blocks;
}

export const isComposeFile = ({ code }) => /^services:/m.test(code);
