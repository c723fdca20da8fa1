import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { findHeader } from '../../shared/http/headers.ts';
import { defaultPort } from '../../shared/http/host.ts';
import type { Pairs } from '../../shared/logging/access-details.ts';
import type { AccessNeeds } from '../../shared/logging/access-needs.ts';
import { DetailWriter, type DetailList, type FieldReaders } from '../../shared/logging/detail-list.ts';
import type { AccessEvent } from '../../shared/logging/events.ts';
import type { RequestHead } from '../../shared/protocol/request.ts';

/** The head of an answer, with every header that the client gets. */
export interface SentHead {
  statusText: string | null;
  headers: Pairs;
  firstByteMicros: number;
}

export interface Ending {
  /** Null where the client left before the answer. */
  sent: SentHead | null;
  complete: boolean;
  requestsInProgress: number;
}

interface Connection {
  id: number;
  openedAt: number;
  requests: number;
  unanswered: number;
  /** Read at once, since a closed socket tells nothing. */
  tls: { protocol: string | null; cipher: string; serverName: string | null; reused: boolean } | undefined;
}

interface Seen extends Ending {
  event: AccessEvent;
  connection: Connection;
  place: number;
  pipelined: boolean;
  startMicros: number;
}

const FIELDS: FieldReaders<Seen> = {
  startMicros: ({ startMicros }) => startMicros,
  firstByteMicros: ({ sent }) => sent?.firstByteMicros,
  totalBytesReceived: ({ event: { head, bytesReceived } }) =>
    headSize(`${head.method} ${head.target} HTTP/${head.httpVersion}`, head.rawHeaders) + bytesReceived,
  totalBytesSent: (seen) =>
    seen.sent && headSize(`HTTP/1.1 ${seen.event.status} ${reasonOf(seen)}`, seen.sent.headers) + seen.event.bytesSent,
  statusText: reasonOf,
  localAddr: ({ event }) => event.head.localAddr,
  localPort: ({ event }) => event.head.localPort,
  peerPort: ({ event }) => event.head.remotePort,
  scheme: ({ event }) => (event.head.secure ? 'https' : 'http'),
  serverPort: ({ event }) => serverPortOf(event.head),
  pid: () => process.pid,
  connectionId: ({ connection }) => connection.id,
  connectionRequests: ({ place }) => place,
  connectionMicros: ({ connection }) => Math.trunc((performance.now() - connection.openedAt) * 1000),
  connectionStatus: ({ complete, sent }) => {
    if (!complete || !sent) return 'X';
    return /\bclose\b/i.test(findHeader(sent.headers, 'connection') ?? '') ? '-' : '+';
  },
  pipelined: ({ pipelined }) => pipelined,
  requestsInProgress: ({ requestsInProgress }) => requestsInProgress,
  tlsProtocol: ({ connection }) => connection.tls?.protocol,
  tlsCipher: ({ connection }) => connection.tls?.cipher,
  tlsServerName: ({ connection }) => connection.tls?.serverName,
  tlsSessionReused: ({ connection }) => connection.tls?.reused,
  basicUser: ({ event }) => basicUserOf(event.head),
};

/** Finds the details that some appender needs. It exists only where one does. */
export class DetailCapture {
  /** What a worker is asked for, if anything. Its answers take the place of the ingress's own. */
  readonly ofWorker: AccessNeeds | undefined;
  readonly #needs: AccessNeeds;
  readonly #connections = new WeakMap<Socket, Connection>();
  #connectionCount = 0;
  #clockOffset = performance.timeOrigin;

  constructor(needs: Required<AccessNeeds>) {
    const { requestHeaders, responseHeaders, cookies, parameters, attributes, sessionAttributes } = needs;
    this.#needs = {
      fields: needs.fields,
      requestHeaders: requestHeaders.map(headerKey),
      responseHeaders: responseHeaders.map(headerKey),
      cookies: cookies.map((name) => name.toLowerCase()),
    };
    const fields = needs.fields.filter(
      (name) => name === 'scheme' || name === 'serverPort' || (name !== 'headers' && !(name in FIELDS)),
    );
    const asked = Object.entries({ fields, parameters, attributes, sessionAttributes }).filter(([, all]) => all.length);
    this.ofWorker = asked.length > 0 ? Object.fromEntries(asked) : undefined;
  }

  connected(socket: Socket): Connection {
    const id = ++this.#connectionCount;
    const connection = { id, openedAt: performance.now(), requests: 0, unanswered: 0, tls: tlsOf(socket) };
    this.#connections.set(socket, connection);
    return connection;
  }

  /** Notes the arrival of a request, and gives the function to call at its end. */
  begin(socket: Socket): (event: AccessEvent, ending: Ending) => DetailList {
    const connection = this.#connections.get(socket) ?? this.connected(socket);
    const place = ++connection.requests;
    const pipelined = connection.unanswered++ > 0;
    const startMicros = this.#epochMicros();
    return (event, ending) => {
      connection.unanswered--;
      const { rawHeaders } = event.head;
      const writer = new DetailWriter(this.#needs);
      writer.fields(FIELDS, { event, connection, place, pipelined, startMicros, ...ending });
      writer.named('requestHeaders', (names) => headersNamed(rawHeaders, names));
      writer.named('responseHeaders', (names) => headersNamed(ending.sent?.headers ?? [], names));
      writer.named('cookies', (names) => cookiesNamed(rawHeaders, names));
      return writer.list.concat(event.facts?.details ?? []);
    };
  }

  /** The precise clock drifts from the wall clock, so it is pulled back into the wall clock's millisecond. */
  #epochMicros(): number {
    const elapsed = performance.now();
    const wall = Date.now();
    const now = Math.min(Math.max(elapsed + this.#clockOffset, wall), wall + 0.999);
    this.#clockOffset = now - elapsed;
    return Math.trunc(now * 1000);
  }
}

function tlsOf(socket: Socket): Connection['tls'] {
  if (!(socket instanceof TLSSocket) || socket.destroyed) return undefined;
  return {
    protocol: socket.getProtocol(),
    cipher: socket.getCipher().name,
    serverName: typeof socket.servername === 'string' ? socket.servername : null,
    reused: socket.isSessionReused(),
  };
}

function reasonOf({ sent, event }: Seen): string {
  return sent?.statusText ?? STATUS_CODES[event.status] ?? 'unknown';
}

/** Each line has its CRLF, each header its colon and space, and an empty line ends the head. */
function headSize(firstLine: string, headers: Pairs): number {
  return headers.reduce((size, text) => size + text.length + 2, firstLine.length + 4);
}

function serverPortOf({ rawHeaders, secure }: RequestHead): number {
  const port = /:(\d{1,5})$/.exec(findHeader(rawHeaders, 'host') ?? '')?.[1];
  return Number(port ?? defaultPort(secure));
}

function basicUserOf({ rawHeaders }: RequestHead): string | undefined {
  const encoded = /^Basic +(\S+)/i.exec(findHeader(rawHeaders, 'authorization') ?? '')?.[1];
  const credentials = Buffer.from(encoded ?? '', 'base64').toString('latin1');
  // Without a colon, all of it may be the secret.
  const colon = credentials.indexOf(':');
  return colon > 0 ? credentials.slice(0, colon) : undefined;
}

/** nginx's variables cannot tell a hyphen from an underscore. */
function headerKey(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}

function headersNamed(headers: Pairs, keys: readonly string[]): Pairs {
  const found: string[] = [];
  for (let at = 0; at < headers.length; at += 2) {
    const name = (headers[at] ?? '').toLowerCase();
    if (keys.includes(name.includes('_') ? headerKey(name) : name)) found.push(name, headers[at + 1] ?? '');
  }
  return found;
}

function cookiesNamed(headers: Pairs, lowerNames: readonly string[]): Pairs {
  const lines = headersNamed(headers, ['cookie']).filter((_, at) => at % 2 === 1);
  return lines
    .flatMap((line) => line.split(';'))
    .flatMap((pair) => {
      const equals = pair.indexOf('=');
      const name = pair.slice(0, Math.max(equals, 0)).trim();
      return lowerNames.includes(name.toLowerCase()) ? [name, pair.slice(equals + 1).trim()] : [];
    });
}
