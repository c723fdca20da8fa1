import { STATUS_CODES } from 'node:http';
import type { Request } from '../../../shared/app/request.ts';
import type { Config } from '../../../shared/config/config.ts';
import { findHeader } from '../../../shared/http/headers.ts';
import { defaultPort } from '../../../shared/http/host.ts';
import { PROBLEM_MIME } from '../../../shared/http/problem.ts';
import type { Match, Outgoing, Tracer } from '../thread/exchange.ts';

/** What a valve may change, and a reader wants to know of. */
function stateOf(request: Request): Map<string, string> {
  const { scheme, serverName, serverPort, path, queryString } = request;
  const port = serverPort === defaultPort(scheme === 'https') ? '' : `:${serverPort}`;
  return new Map([
    ['url', `${path}${queryString === null ? '' : `?${queryString}`}`],
    ['origin', `${scheme}://${serverName}${port}`],
    ['method', request.method],
    ['client', request.remoteAddr],
    ['user', request.user.name],
    ['charset', request.defaultCharset],
    ...Object.entries(request.limits).map(([name, limit]) => [name, String(limit)] as const),
  ]);
}

/** Tells the way of one request, line by line. */
export class Narrator implements Tracer {
  readonly #config: Config;
  readonly #say: (line: string) => void;
  #state: Map<string, string> | undefined;
  #answerer = 'the request parser';
  #reachedEndpoint = false;

  constructor(config: Config, say: (line: string) => void) {
    this.#config = config;
    this.#say = say;
  }

  readonly note = (line: string): void => this.#say(`  ${line}`);

  reachedValve(request: Request, index: number, exemption: string | undefined): void {
    this.#tellChanges(request);
    const valve = `valve ${this.#config.valves[index]?.name}`;
    const heading = `${valve} (${this.#config.locate(['valves', index])})`;
    this.#say(exemption === undefined ? heading : `${heading} is skipped: ${exemption}`);
    if (exemption === undefined) this.#answerer = valve;
  }

  restarted(request: Request): void {
    this.#tellChanges(request);
    this.note('sends the request through the valves again');
  }

  reachedRouter(request: Request, match: Match | undefined): void {
    this.#tellChanges(request);
    this.#answerer = 'the router';
    if (!match) return;
    this.#reachedEndpoint = true;
    this.#say(`${match.label} would answer`);
    for (const [name, value] of match.params) this.note(`${name} = ${value}`);
  }

  conclude({ status, headers, body }: Outgoing): void {
    if (!this.#reachedEndpoint || status >= 400) {
      const verb = status >= 400 ? 'refuses with' : findHeader(headers, 'location') ? 'redirects with' : 'answers';
      const who = this.#reachedEndpoint ? 'a valve then' : this.#answerer;
      this.#say(`${who} ${verb} ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd());
    }
    if (findHeader(headers, 'content-type') === PROBLEM_MIME && typeof body === 'string') {
      const [, detail] = /"detail":("(?:[^"\\]|\\.)*")/.exec(body) ?? [];
      if (detail) this.note(String(JSON.parse(detail)));
    }
    for (let at = 0; at < headers.length; at += 2) this.note(`${headers[at]}: ${headers[at + 1]}`);
  }

  #tellChanges(request: Request): void {
    const [before, after] = [this.#state, stateOf(request)];
    this.#state = after;
    if (!before && after.get('url') !== request.sent.target) this.#say(`normalised to ${after.get('url')}`);
    for (const [name, old] of before ?? []) {
      if (after.get(name) !== old) this.note(`${name}: ${old} -> ${after.get(name)}`);
    }
  }
}
