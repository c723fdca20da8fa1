import type { Limits } from '../config/config.ts';
import type { UploadedFile } from '../http/form.ts';
import type { Logger } from '../logging/logger.ts';
import type { RequestHead, Upstream } from '../protocol/request.ts';
import type { TraceContext } from '../telemetry/trace-context.ts';
import type { ActorLookup } from './actor.ts';
import type { Session } from './session.ts';

export interface User {
  readonly name: string;
  readonly roles: readonly string[];
  /** True only for the user that a request has until a valve sets another. */
  readonly anonymous?: boolean;
}

export const ANONYMOUS: User = Object.freeze({ name: 'anonymous', roles: Object.freeze([]), anonymous: true });

/** A request as the ingress saw it. `remoteAddr` is the peer's, and `rawHeaders` is name, value, name, value, … */
export type SentRequest = Readonly<
  Omit<RequestHead, 'requestId' | 'trace' | 'rawHeaders'> & { rawHeaders: readonly string[] }
>;

/** A request. Valves may change the fields that are not read-only; what follows them sees the change. */
export interface Request {
  /** The response's X-Request-Id, which every log event of this request carries too. */
  readonly id: string;
  readonly trace: TraceContext;
  /** Aborted when the client leaves or the pool's deadline passes. */
  readonly signal: AbortSignal;
  /** The logger `app`, with this request's ids. */
  readonly log: Logger;
  /** Calls actors on behalf of this request. */
  readonly actor: ActorLookup;
  /** What no valve can change. */
  readonly sent: SentRequest;
  /** Defined only under `penstock explain`. A valve says through it what it decided, and causes no side effect. */
  readonly explain: ((line: string) => void) | undefined;

  method: string;
  /** Decoded and normalised. A valve that changes it keeps it so. */
  path: string;
  /** As sent; null where there is no question mark. */
  queryString: string | null;
  scheme: string;
  secure: boolean;
  serverName: string;
  serverPort: number;
  remoteAddr: string;
  /** Lower-case names, with repeats joined. */
  headers: Record<string, string | undefined>;
  /** Not decoded. The first of a repeated name counts. */
  readonly cookies: Readonly<Record<string, string | undefined>>;
  /** For whatever valves and endpoints want to tell each other. */
  readonly attributes: Map<string, unknown>;
  /** The application's own fields in this request's access event. */
  readonly logFields: Map<string, unknown>;
  user: User;
  /** Reading it throws unless a session valve has had the request. */
  session: Session;
  /** For the access log, set by a valve that forwards the request. It is read again at the end of a streamed answer. */
  upstream: Upstream | undefined;
  /** This request's own copy; a change counts until the parse. `maxBodySize` can only be lowered. */
  readonly limits: Limits;
  /** The character set of a form that names none. It is UTF-8 until a valve sets another. */
  defaultCharset: string;

  /** The query's values, then a form's. */
  parameters(): Promise<Map<string, string[]>>;
  /** The first file of each field of a multipart form. */
  files(): Promise<Map<string, UploadedFile>>;
  /** The whole body. It is kept, so it can be asked for again, and before or after `parameters()`. */
  body(): Promise<Buffer>;
  /** The body as JSON, whatever its declared type. A malformed one is a 400. */
  json(): Promise<unknown>;
  /** The body as it arrives, in bounded memory. What it has given is not kept, so nothing can read the body later. */
  stream(): AsyncIterable<Uint8Array>;

  /**
   * Runs `callback` once when the request is over, however it ends; for a streamed answer, when the stream has closed.
   * The handlers of an aborted request get a second to stop first. The callback that was added last runs first, each
   * is awaited before the next, and a failure is only logged. The answer does not wait for their promises.
   */
  onFinish(callback: () => unknown): void;
}
