import { resolve } from 'node:path';
import { defineValve, z, type ValveContext } from '../../../../shared/app/index.ts';
import { linesOf, linesOfFile, type Line } from '../rule-file.ts';
import { parseRules } from './parse.ts';
import { findRoot } from './root.ts';
import { Run } from './run.ts';
import { show } from './words.ts';

const options = z
  .object({
    file: z.string('must name a file such as rewrite.config').min(1).optional(),
    rules: z.union([z.string(), z.array(z.string())], 'must be the text of the rules, or a list of lines').optional(),
    root: z.string('must name a folder').min(1).optional(),
    enabled: z.boolean('must be true or false').default(true),
  })
  .refine(({ file, rules }) => (file === undefined) !== (rules === undefined), 'it needs either file or rules');

/** Rewrites and redirects requests by the rules of a rewrite.config, as Tomcat's RewriteValve does. */
export const rewrite = defineValve({
  name: 'rewrite',
  options,
  create({ file, rules: inline = [], root, enabled }, context) {
    const lines = file === undefined ? inlineLines(inline, context) : linesOfFile(file, context.readFile(file));
    const rules = parseRules(lines, root === undefined ? '' : openRoot(root, context), context);
    if (!enabled || rules.length === 0) return { invoke: (_request, _response, next) => next() };
    return {
      invoke(request, response, next) {
        const verdict = new Run(request, response, context).through(rules);
        if (verdict === 'next') return next();
        if (verdict === 'skip') return next.skip();
        return verdict === 'restart' ? next.restart() : verdict;
      },
    };
  },
});

function inlineLines(rules: string | readonly string[], { locate }: ValveContext): Line[] {
  if (typeof rules !== 'string') return rules.flatMap((text, at) => linesOf(text, () => locate('rules', at)));
  // A text of several lines is a YAML block, which starts below its key.
  const first = rules.includes('\n') ? 1 : 0;
  const key = locate('rules');
  return linesOf(rules, (index) => key.replace(/\d+$/, (line) => String(Number(line) + first + index)));
}

function openRoot(root: string, { folder, locate }: ValveContext): string {
  const found = findRoot(resolve(folder, root));
  if (found === undefined) throw new Error(`${locate('root')}: the root ${show(root)} is not a folder`);
  return found;
}
