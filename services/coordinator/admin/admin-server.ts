import { randomUUID } from 'node:crypto';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import { listen } from '../../../shared/http/listen.ts';
import { PROBLEM_MIME, problemBody } from '../../../shared/http/problem.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { isLoopback, refusalOf } from './access.ts';

const log = getLogger('penstock.admin');

export interface AdminOptions {
  host: string;
  port: number;
  token?: string;
}

export interface AdminAnswer {
  status: number;
  headers: Record<string, string>;
  body: string | Uint8Array;
}

/** Keyed by method and path, such as `GET /api/status`. A path may have one `{number}` for a segment. */
export type AdminRoutes = Record<
  string,
  (request: IncomingMessage, number: number) => AdminAnswer | Promise<AdminAnswer>
>;

export function json(status: number, value: unknown): AdminAnswer {
  return { status, headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(value) };
}

export function problem(
  status: number,
  detail: string,
  headers: Record<string, string> = {},
  extensions?: Record<string, unknown>,
): AdminAnswer {
  const body = problemBody({ status, detail, requestId: randomUUID(), extensions });
  return { status, headers: { ...headers, 'Content-Type': PROBLEM_MIME }, body };
}

export function queryOf(url: string): URLSearchParams {
  return new URLSearchParams(url.replace(/^[^?]*/, ''));
}

/** Of the query, and empty if it is not given. */
export function parameterOf({ url = '' }: IncomingMessage, name: string): string {
  return queryOf(url).get(name)?.trim() ?? '';
}

/** Probes carry no credentials, and are told nothing but yes or no. The console's files hold no data. */
const OPEN_PATH = /^\/(healthz|readyz|console\/.+)?$/;

const NUMBER = /(?<=\/)\d{1,15}(?=\/|$)/;

export class AdminServer extends Component {
  url = '';
  readonly #options: AdminOptions;
  readonly #routes: AdminRoutes;
  readonly #server = http.createServer((request, response) => void this.#serve(request, response));

  constructor(options: AdminOptions, routes: AdminRoutes) {
    super('admin');
    this.#options = options;
    this.#routes = routes;
  }

  protected override async onInit(): Promise<void> {
    const { host, port, token } = this.#options;
    if (!token && !isLoopback(host)) {
      throw new Error(`the admin API needs a token to listen on ${host}: set PENSTOCK_ADMIN_TOKEN`);
    }
    this.url = `http://${await listen(this.#server, host, port)}`;
  }

  protected override onDestroy(): void {
    this.#server.close().closeAllConnections();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, headers, body } = await this.#answer(request).catch((cause: unknown) => {
      log.error('cannot answer {} {}', request.method, request.url, cause);
      return problem(500, 'the coordinator has logged the cause');
    });
    response.writeHead(status, { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff', ...headers });
    response.end(body);
  }

  async #answer(request: IncomingMessage): Promise<AdminAnswer> {
    const [given = ''] = (request.url ?? '').split('?');
    const [number] = NUMBER.exec(given) ?? [];
    const path = given.replace(NUMBER, '{number}');
    const refusal = OPEN_PATH.test(path) ? undefined : refusalOf(request.headers, this.#options.token);
    if (refusal) return problem(refusal.status, refusal.detail, refusal.headers);
    const route = this.#routes[`${request.method === 'HEAD' ? 'GET' : String(request.method)} ${path}`];
    if (route) return route(request, Number(number));
    const allowed = Object.keys(this.#routes).flatMap((key) => (key.endsWith(` ${path}`) ? key.split(' ', 1) : []));
    if (allowed.length === 0) return problem(404, 'the admin API has no such path');
    return problem(405, 'that method is not allowed here', { Allow: allowed.join(', ') });
  }
}
