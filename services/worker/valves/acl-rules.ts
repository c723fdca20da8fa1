import { z, type User, type ValveContext } from '../../../shared/app/index.ts';
import { messageOf } from '../../../shared/errors.ts';
import { foldCase, readingsOf } from '../../../shared/http/path-readings.ts';
import { Router } from '../thread/endpoints/router.ts';
import { listOf, word } from './option-types.ts';

const paths = listOf(word.refine((path) => !/%(?!2F)[\da-fA-F]{2}|\\/.test(path), 'must be a decoded path: no %XX'));
const methods = listOf(word.regex(/^(?:[A-Za-z-]+|\*)$/, 'must be a method, such as GET'));

export const ruleOptions = z
  .strictObject({
    path: paths.optional(),
    paths: paths.optional(),
    method: methods.optional(),
    methods: methods.optional(),
    roles: listOf(word.regex(/^[^,]*$/, 'must be one role; write several as [a, b]')).optional(),
    allow: z.enum(['anyone', 'authenticated', 'nobody']).optional(),
  })
  .refine((rule) => rule.path ?? rule.paths, 'needs a path')
  .refine((rule) => !rule.roles !== !rule.allow, 'needs either roles or allow');

export interface Rule extends Pick<z.output<typeof ruleOptions>, 'roles' | 'allow'> {
  /** For `penstock explain`, and for mistakes. */
  readonly place: string;
}

export function admits({ roles = [], allow }: Rule, user: User): boolean {
  if (allow === 'anyone') return true;
  if (user.anonymous) return false;
  // An application's valve may have set a user without roles, or with text for them, in which `includes` finds parts.
  return allow === 'authenticated' || roles.some((role) => role === '*' || [user.roles].flat().includes(role));
}

/** Finds rules as the router finds endpoints: the most specific path that has the method. */
export class RuleTable {
  readonly #exact = new Router<Rule>();
  readonly #caseless = new Router<Rule>();
  readonly #fallback: Rule;

  constructor(given: readonly z.output<typeof ruleOptions>[], fallback: Rule, locate: ValveContext['locate']) {
    this.#fallback = fallback;
    const mistakes: string[] = [];
    for (const [index, { path = [], paths = [], method = [], methods = [], ...who }] of given.entries()) {
      const rule = { ...who, place: locate('rules', index) };
      const verbs = [...method, ...methods].map((verb) => verb.toUpperCase());
      try {
        for (const url of [...path, ...paths]) this.#add(verbs.length > 0 ? verbs : ['*'], url, rule);
      } catch (error) {
        mistakes.push(`${rule.place}: valve 'acl': ${messageOf(error).replace('the endpoint url', 'the path')}`);
      }
    }
    if (mistakes.length > 0) throw new Error(mistakes.join('\n'));
  }

  /** The rule of each reading of the path. A request must satisfy them all. */
  rulesFor(method: string, path: string): Set<Rule> {
    const spellings = readingsOf(path);
    const rules = new Set<Rule>();
    // A rule for HEAD alone must not open what GET keeps closed, since the same handler runs.
    for (const verb of method === 'HEAD' ? ['GET', 'HEAD'] : [method]) {
      for (const spelling of spellings) {
        rules.add(this.#exact.find(verb, spelling)?.target ?? this.#fallback);
        rules.add(this.#caseless.find(verb, foldCase(spelling))?.target ?? this.#fallback);
      }
    }
    return rules;
  }

  #add(methods: readonly string[], url: string, rule: Rule): void {
    for (const spelling of url.length > 1 && url.endsWith('/') ? [url, url.slice(0, -1)] : [url]) {
      for (const method of methods) {
        this.#exact.add(method, spelling, rule);
        const earlier = this.#caseless.add(method, foldCase(spelling), rule);
        if (earlier && earlier !== rule) throw new Error(`${method} ${url} has a rule already, at ${earlier.place}`);
      }
    }
  }
}
