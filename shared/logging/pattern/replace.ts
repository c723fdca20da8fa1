import { createRequire } from 'node:module';
import type * as Re2js from 're2js';
import { compileParts, PatternError, splitPattern, type Render } from './compile.ts';

type Group = (index: number) => string | null | undefined;

interface Search {
  groupCount: number;
  replaceAll(text: string, replacement: Render<Group>): string;
}

const require = createRequire(import.meta.url);

/** Java's `replaceAll`, where `$1` is a group and a backslash quotes the next character. */
export function compileReplace(source: string, template: string): Render<string> {
  const search = linearSearch(source) ?? backtrackingSearch(source);
  const replacement = compileParts(
    splitPattern<Group>(template, /\\(.)|\$(\d)/gs, ([token, quoted, digit]) => {
      if (quoted !== undefined) return quoted;
      if (Number(digit) > search.groupCount) throw new PatternError(`"${source}" has no group ${token}`);
      return (group) => group(Number(digit)) ?? '';
    }),
  );
  return (text) => search.replaceAll(text, replacement);
}

/** Clients choose much of what is logged, so the engine that cannot be stalled comes first. */
function linearSearch(source: string): Search | undefined {
  const { RE2JS } = require('re2js') as typeof Re2js;
  let regex: Re2js.RE2JS;
  try {
    regex = RE2JS.compile(source);
  } catch {
    return undefined;
  }
  return {
    groupCount: regex.groupCount(),
    replaceAll(text, replacement) {
      const matcher = regex.matcher(text);
      let result = '';
      let at = 0;
      while (matcher.find()) {
        result += text.slice(at, matcher.start()) + replacement((index) => matcher.group(index));
        at = matcher.end();
      }
      return result + text.slice(at);
    },
  };
}

/** For look-around and back-references. */
function backtrackingSearch(source: string): Search {
  const ignoreCase = source.startsWith('(?i)');
  let regex: RegExp;
  try {
    regex = new RegExp(ignoreCase ? source.slice(4) : source, ignoreCase ? 'gi' : 'g');
  } catch (cause) {
    throw new PatternError(`%replace: ${(cause as Error).message}`, { cause });
  }
  return {
    groupCount: (new RegExp(`|${regex.source}`).exec('')?.length ?? 1) - 1,
    replaceAll: (text, replacement) =>
      text.replace(regex, (...groups: (string | undefined)[]) => replacement((index) => groups[index])),
  };
}
