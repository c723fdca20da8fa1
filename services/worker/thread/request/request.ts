import type { ActorLookup } from '../../../../shared/app/actor.ts';
import { ANONYMOUS, type Request, type SentRequest, type User } from '../../../../shared/app/request.ts';
import type { Session } from '../../../../shared/app/session.ts';
import type { Config, Limits } from '../../../../shared/config/config.ts';
import { parseCookies } from '../../../../shared/http/cookies.ts';
import { ceiling, Form, type UploadedFile } from '../../../../shared/http/form.ts';
import { collectHeaders, findHeader } from '../../../../shared/http/headers.ts';
import { defaultPort, parseHost, type Host } from '../../../../shared/http/host.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { parseTarget } from '../../../../shared/http/path.ts';
import { parseQuery } from '../../../../shared/http/urlencoded.ts';
import { getLogger, type Logger } from '../../../../shared/logging/logger.ts';
import type { RequestFacts, RequestHead, Upstream } from '../../../../shared/protocol/request.ts';
import type { TraceContext } from '../../../../shared/telemetry/trace-context.ts';
import type { ActorCaller } from '../actors/caller.ts';
import type { Incoming } from '../exchange.ts';
import { RequestBody } from './body.ts';
import { CleanUp } from './clean-up.ts';
import { Content } from './content.ts';
import { detailsOf, type Recorder } from './details.ts';

const appLog = getLogger('app');
const NO_QUERY = new Form();

/** What a request and its stand-ins have in common. Most of it is made on first use. */
class Shared {
  readonly incoming: Incoming;
  readonly config: Config;
  readonly host: Host;
  readonly caller: ActorCaller;
  user = ANONYMOUS;
  session: Session | undefined;
  upstream: Upstream | undefined;
  cleanUp: CleanUp | undefined;
  finished = false;
  headers: Request['headers'] | undefined;
  cookies: { source: string | undefined; parsed: Request['cookies'] } | undefined;
  query: { source: string; parsed: Form } | undefined;
  attributes: Map<string, unknown> | undefined;
  logFields: Map<string, unknown> | undefined;
  route: string | undefined;
  recorder: Recorder | undefined;
  limits: Limits | undefined;
  log: Logger | undefined;
  content: Content | undefined;
  /** By the `stream` function of the stand-in that replaces the body. */
  replacedContents: Map<unknown, Content> | undefined;

  constructor(incoming: Incoming, config: Config, host: Host, caller: ActorCaller) {
    this.incoming = incoming;
    this.config = config;
    this.host = host;
    this.caller = caller;
  }
}

/** It has no `#private` members, which a stand-in made by `wrap` or a Proxy could not reach. */
export class ServerRequest implements Request {
  readonly id: string;
  readonly trace: TraceContext;
  method: string;
  path: string;
  queryString: string | null;
  scheme: string;
  secure: boolean;
  serverName: string;
  serverPort: number;
  remoteAddr: string;
  defaultCharset = 'utf-8';
  private readonly shared: Shared;

  /** Throws an HttpError for a bad target or host. */
  constructor(incoming: Incoming, config: Config, caller: ActorCaller) {
    const { head } = incoming;
    const { path, queryString, authority } = parseTarget(head.target, config);
    if (path === '*' && head.method !== 'OPTIONS') throw new HttpError(400, 'Only OPTIONS can have the target *.');
    const host = hostOf(head, authority);
    this.id = head.requestId;
    this.trace = head.trace;
    this.method = head.method;
    this.path = path;
    this.queryString = queryString;
    this.scheme = head.secure ? 'https' : 'http';
    this.secure = head.secure;
    this.serverName = host.name;
    this.serverPort = host.port ?? defaultPort(head.secure);
    this.remoteAddr = head.remoteAddr;
    this.shared = new Shared(incoming, config, host, caller);
  }

  get signal(): AbortSignal {
    return this.shared.incoming.signal;
  }

  get log(): Logger {
    return (this.shared.log ??= appLog.forRequest({ requestId: this.id, traceId: this.trace.traceId }));
  }

  get actor(): ActorLookup {
    return this.shared.caller.lookup({ requestId: this.id, trace: this.trace, context: [] });
  }

  get sent(): SentRequest {
    return this.shared.incoming.head;
  }

  get explain(): Request['explain'] {
    return this.shared.incoming.tracer?.note;
  }

  get session(): Session {
    if (this.shared.session) return this.shared.session;
    throw new Error(
      'this request has no session: the session valve must be in the valves of penstock.yaml, ahead of what uses it',
    );
  }

  set session(session: Session) {
    this.shared.session = session;
  }

  get upstream(): Upstream | undefined {
    return this.shared.upstream;
  }

  set upstream(upstream: Upstream | undefined) {
    this.shared.upstream = upstream;
  }

  get user(): User {
    return this.shared.user;
  }

  set user(user: User | null | undefined) {
    this.shared.user = user ?? ANONYMOUS;
  }

  get headers(): Request['headers'] {
    return (this.shared.headers ??= collectHeaders(this.shared.incoming.head.rawHeaders));
  }

  set headers(headers: Request['headers']) {
    this.shared.headers = headers;
  }

  get cookies(): Request['cookies'] {
    const { shared } = this;
    const source = this.headers.cookie;
    if (!shared.cookies || shared.cookies.source !== source) shared.cookies = { source, parsed: parseCookies(source) };
    return shared.cookies.parsed;
  }

  get attributes(): Map<string, unknown> {
    return (this.shared.attributes ??= new Map<string, unknown>());
  }

  get logFields(): Map<string, unknown> {
    return (this.shared.logFields ??= new Map<string, unknown>());
  }

  get recorder(): Recorder | undefined {
    return this.shared.recorder;
  }

  get limits(): Limits {
    return (this.shared.limits ??= { ...this.shared.config.limits });
  }

  async parameters(): Promise<Map<string, string[]>> {
    const parameters = new Map<string, string[]>();
    for (const { fields } of [this.query(), await this.form()]) {
      for (const [name, values] of fields) parameters.set(name, [...(parameters.get(name) ?? []), ...values]);
    }
    return parameters;
  }

  async files(): Promise<Map<string, UploadedFile>> {
    const firsts = new Map<string, UploadedFile>();
    for (const [field, [first]] of (await this.form()).files) if (first) firsts.set(field, first);
    return firsts;
  }

  body(): Promise<Buffer> {
    return this.content().body.readAll();
  }

  async json(): Promise<unknown> {
    await this.body();
    return this.content().json();
  }

  stream(): AsyncIterable<Uint8Array> {
    return this.sentContent().body.stream();
  }

  onFinish(callback: () => unknown): void {
    if (typeof callback !== 'function') throw new TypeError('onFinish takes a function');
    (this.shared.cleanUp ??= new CleanUp(this.signal, this.log)).add(callback);
    if (this.shared.finished) this.finish();
  }

  /** The answer is complete, or never will be. */
  finish(): void {
    this.shared.finished = true;
    this.shared.cleanUp?.run();
  }

  /** Parsed again if a valve has changed the query since. */
  query(): Form {
    const { shared, queryString: source } = this;
    if (!source) return NO_QUERY;
    if (shared.query?.source !== source) {
      shared.query = { source, parsed: parseQuery(source, ceiling(this.limits.maxParameterCount)) };
    }
    return shared.query.parsed;
  }

  form(): Form | Promise<Form> {
    return this.content().form(this, this.query().size);
  }

  hasBody(): boolean {
    return this.shared.incoming.body !== null || this.stream !== ServerRequest.prototype.stream;
  }

  content(): Content {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- only its identity is used
    const { stream, shared } = this;
    if (stream === ServerRequest.prototype.stream) return this.sentContent();
    shared.replacedContents ??= new Map();
    const content = shared.replacedContents.get(stream) ?? this.contentFrom(this.stream());
    shared.replacedContents.set(stream, content);
    return content;
  }

  /** `route` is the `url` of the endpoint that takes the request. */
  routedTo(route: string): void {
    this.shared.route = route;
  }

  isRecordingWanted(): boolean {
    return this.shared.incoming.head.wanted?.fields?.some((name) => name.startsWith('tee')) ?? false;
  }

  record(recorder: Recorder): void {
    this.shared.recorder = recorder;
    this.sentContent().body.watch((chunk) => recorder.requestChunk(chunk));
  }

  facts(): RequestFacts | null {
    const { route, user, incoming, host, upstream } = this.shared;
    let facts: RequestFacts | null = route ? { route } : null;
    if (!user.anonymous && typeof user.name === 'string') (facts ??= {}).user = user.name;
    if (this.remoteAddr !== incoming.head.remoteAddr) (facts ??= {}).remoteAddr = this.remoteAddr;
    if (this.serverName !== host.name) (facts ??= {}).serverName = this.serverName;
    if (upstream) (facts ??= {}).upstream = upstream;
    if (incoming.head.wanted) {
      const { session, attributes, logFields, recorder, content } = this.shared;
      const learned = { request: this, route, session, attributes, logFields, recorder, form: content?.parsedForm };
      (facts ??= {}).details = detailsOf(learned, incoming.head.wanted);
    }
    return facts;
  }

  private sentContent(): Content {
    return (this.shared.content ??= this.contentFrom(this.shared.incoming.body));
  }

  private contentFrom(source: Incoming['body']): Content {
    return new Content(new RequestBody(source, () => this.limits.maxBodySize));
  }
}

function hostOf(head: RequestHead, authority: string | null): Host {
  const text = authority ?? findHeader(head.rawHeaders, 'host');
  if (text !== undefined) return parseHost(text);
  if (head.httpVersion !== '1.0') throw new HttpError(400, 'The Host header is missing.');
  return { name: head.localAddr.includes(':') ? `[${head.localAddr}]` : head.localAddr, port: head.localPort };
}
