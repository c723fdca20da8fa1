import {
  HttpError,
  httpResponse,
  redirect,
  type Answer,
  type Request,
  type Response,
} from '../../../../shared/app/index.ts';
import { parseHost } from '../../../../shared/http/host.ts';
import type { PathOptions } from '../../../../shared/http/path.ts';
import { findObstacle } from './condition.ts';
import type { Rule } from './parse.ts';
import { locationOf, moveTo, urlOf, type QueryMode } from './target.ts';
import type { Groups, Match } from './template.ts';

const MAX_ROUNDS = 1000;
const MAX_URL_LENGTH = 65_536;
const NO_GROUPS: Groups = [];

/** An answer, or how the request goes on: to the next valve, to the one after that, or from the first again. */
export type Verdict = Answer | 'next' | 'skip' | 'restart';

/** One request's way through the rules. Its path, query and host change only at the end, so variables do not. */
export class Run {
  readonly #request: Request;
  readonly #response: Response;
  readonly #pathOptions: PathOptions;
  readonly #firstUrl: string;
  #url: string;
  #host: string;
  #rewritten = false;
  #query: QueryMode = 'keep';
  #skipValve = false;
  #type: string | undefined;

  constructor(request: Request, response: Response, pathOptions: PathOptions) {
    this.#request = request;
    this.#response = response;
    this.#pathOptions = pathOptions;
    this.#url = this.#firstUrl = urlOf(request, pathOptions);
    this.#host = request.serverName;
  }

  through(rules: readonly Rule[]): Verdict {
    let rounds = 0;
    for (let at = 0, rule; (rule = rules[at]); at++) {
      const { flags } = rule;
      const match = this.#match(rule);
      if (!match) {
        while (rules[at]?.flags.chain) at++;
        continue;
      }
      this.#fire(rule, match);
      if (flags.redirect !== undefined) return this.#redirect(flags.redirect, flags.noEscape);
      if (flags.last) break;
      if (flags.next && ++rounds > MAX_ROUNDS) {
        throw new Error(`${rule.line.place}: the rules loop: the flag N has restarted them ${MAX_ROUNDS} times`);
      }
      at = flags.next ? -1 : at + flags.skip;
    }
    return this.#conclude();
  }

  #match({ line, pattern, negated, conditions, flags }: Rule): Match | undefined {
    const subject = flags.host ? this.#host : this.#url;
    const groups = negated ? !pattern.matches(subject) && NO_GROUPS : pattern.exec(subject);
    if (!groups) return undefined;
    const match: Match = { request: this.#request, groups, conditionGroups: NO_GROUPS, conditionSpelling: 'other' };
    const obstacle = findObstacle(conditions, match);
    if (!obstacle) return match;
    this.#request.explain?.(`the condition at ${obstacle.place} does not hold, so ${line.place} is passed over`);
    return undefined;
  }

  #fire(rule: Rule, match: Match): void {
    const { flags } = rule;
    this.#substitute(rule, match);
    if (flags.forbidden) throw new HttpError(403);
    if (flags.gone) throw new HttpError(410);

    for (const cookie of flags.cookies) this.#response.appendHeader('Set-Cookie', cookie(match));
    // No value sees an attribute that its own rule sets.
    const attributes = flags.attributes.map(({ name, value }) => [name, bounded(value(match), rule)] as const);
    for (const [name, value] of attributes) this.#request.attributes.set(name, value);
    if (flags.discardQuery) this.#query = 'discard';
    else if (flags.appendQuery && this.#query === 'keep') this.#query = 'append';
    this.#skipValve ||= flags.skipValve;
    this.#type = flags.type ?? this.#type;
  }

  #substitute(rule: Rule, match: Match): void {
    const { line, substitute, flags } = rule;
    const before = flags.host ? this.#host : this.#url;
    const after = substitute ? bounded(substitute(match), rule) : before;
    this.#request.explain?.(`${line.place}: ${line.text}${after === before ? '' : `: ${before} becomes ${after}`}`);
    if (after === before) return;
    this.#rewritten = true;
    if (flags.host) this.#host = after;
    else this.#url = after;
  }

  #redirect(code: number, noEscape: boolean): Answer {
    const location = locationOf(this.#request, this.#url, this.#query, noEscape);
    // R may name any status, which `redirect` would refuse.
    return httpResponse({ code, headers: redirect(location || '/').headers });
  }

  #conclude(): Verdict {
    const request = this.#request;
    const response = this.#response;
    const type = this.#type;
    if (type !== undefined) {
      response.beforeAnswer(() => {
        if (!response.error) response.setHeader('Content-Type', type);
      });
    }
    if (!this.#rewritten) return this.#skipValve ? 'skip' : 'next';

    if (this.#url !== this.#firstUrl) moveTo(request, this.#url, this.#query, this.#pathOptions);
    else if (this.#query === 'discard') request.queryString = null;
    if (this.#host !== request.serverName) request.serverName = parseHost(this.#host).name;
    return 'restart';
  }
}

function bounded(result: string, { line }: Rule): string {
  if (result.length <= MAX_URL_LENGTH) return result;
  throw new Error(`${line.place}: the result has grown past ${MAX_URL_LENGTH} characters; do the rules loop?`);
}
