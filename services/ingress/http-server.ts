import { once } from 'node:events';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import { Server, type Socket } from 'node:net';
import { finishesWithin } from '../../shared/async.ts';
import { readCredentialFile } from '../../shared/cluster/credential-file.ts';
import { messageOf } from '../../shared/errors.ts';
import { listen } from '../../shared/http/listen.ts';
import { IdTable } from '../../shared/id-table.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import type { AccessLog } from './access-log.ts';
import { Client, type ClientHost } from './client.ts';
import { Connections } from './connections.ts';
import { KEEP_ALIVE_MS } from './implicit-headers.ts';
import { refuseConnect, refuseMalformed } from './malformed.ts';

const log = getLogger('penstock.ingress');

const MAX_CONNECTIONS = 20_000;
/** While draining, how long an idle connection stays open for a request that may be on its way. */
const IDLE_GRACE_MS = 500;
const CHECK_MS = 5000;
const SERVER_OPTIONS: http.ServerOptions = {
  maxHeaderSize: 16 * 1024,
  headersTimeout: 30_000,
  connectionsCheckingInterval: CHECK_MS,
  // The pool's timeout bounds the rest of a request.
  requestTimeout: 0,
  keepAliveTimeout: KEEP_ALIVE_MS,
  // Node's own refusal would carry no request id and leave no access event.
  requireHostHeader: false,
};

export interface HttpOptions {
  host: string;
  port: number;
  /** Paths of PEM files. They are read here, so that the key never crosses NATS. */
  tls?: { cert: string; key: string };
}

type HttpListener = (request: IncomingMessage, response: ServerResponse) => void;

/** The listening socket. Like Tomcat's connector it binds at init, so a port in use is the first thing to fail. */
export class HttpServer extends Component implements ClientHost {
  url = '';
  draining = false;
  readonly accessLog: AccessLog;
  readonly connections = new Connections();
  readonly #options: HttpOptions;
  readonly #listener: HttpListener;
  readonly #clients = new IdTable<Client>();
  #server: http.Server | undefined;
  #stallCheck: NodeJS.Timeout | undefined;
  #idleSweep: NodeJS.Timeout | undefined;

  constructor(options: HttpOptions, accessLog: AccessLog, listener: HttpListener) {
    super('http');
    this.#options = options;
    this.accessLog = accessLog;
    this.#listener = listener;
  }

  get requestsInProgress(): number {
    return this.#clients.size;
  }

  arrived(client: Client): number {
    const id = this.#clients.nextId();
    this.#clients.set(id, client);
    return id;
  }

  finished(id: number): void {
    this.#clients.delete(id);
    // An answer that began before the drain has promised keep-alive, so another request may follow it.
    this.#idleSweep?.refresh();
  }

  /** Takes no new connections, and closes each of the others after its answer. What is left at the end is cut off. */
  async drain(timeoutMs: number): Promise<void> {
    const server = this.#server;
    if (!server?.listening) return;
    this.draining = true;
    // node:http's own close() would end the idle connections at once, under the requests that are being sent on them.
    const closed = once(Server.prototype.close.call(server), 'close');
    this.#idleSweep = setInterval(() => {
      this.connections.closeUnused();
      if (!this.connections.anyUnsent) server.closeIdleConnections();
    }, IDLE_GRACE_MS);
    const inTime = await finishesWithin(timeoutMs, closed);
    clearInterval(this.#idleSweep);
    this.#idleSweep = undefined;
    clearInterval(this.#stallCheck);
    if (!inTime && this.#clients.size > 0) {
      log.warn('cutting off {} requests that are still running after {} ms', this.#clients.size, timeoutMs);
    }
    const left = this.#clients.values();
    for (const client of left) client.refuse(503, 'the service is stopping');
    await Promise.all(left.map((client) => client.whenWritten()));
    server.closeAllConnections();
    server.close();
  }

  protected override async onInit(): Promise<void> {
    const { host, port, tls } = this.#options;
    const server = (this.#server = tls ? secureServer(tls) : http.createServer(SERVER_OPTIONS));
    server.maxConnections = MAX_CONNECTIONS;
    server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => this.#connected(socket));
    server.on('request', this.#listener);
    // `Client` sends 100 Continue itself, once the body is wanted.
    server.on('checkContinue', this.#listener);
    server.on('checkExpectation', (request, response) => {
      new Client(request, response, this).refuse(417, 'the only expectation that can be met is 100-continue');
    });
    server.on('connect', (request, socket: Socket) => {
      // node:http no longer tells a stream that is ahead in the pipeline when it may go on.
      socket.on('drain', () => {
        for (const client of this.#clientsOn(socket)) client.socketDrained();
      });
      refuseConnect(request, socket, this);
    });
    server.on('clientError', (error, socket: Socket) => {
      const arriving = this.#clientsOn(socket).find((client) => !client.arrivedWhole);
      refuseMalformed(error, socket, arriving, this);
    });
    this.url = `${tls ? 'https' : 'http'}://${await listen(server, host, port)}`;
    this.#stallCheck = setInterval(() => this.connections.cutOffStalled(), CHECK_MS).unref();
    server.on('error', (error) => log.error('cannot accept a connection', error));
  }

  protected override onDestroy(): Promise<void> {
    return this.drain(0);
  }

  #connected(socket: Socket): void {
    const connection = this.connections.add(socket);
    this.accessLog.connected(socket);
    // node:http tells only the first answer of a pipeline that its connection has closed.
    const breakOffTheRest = (): void => {
      if (connection.unanswered > 0) for (const client of this.#clientsOn(socket)) client.breakOff();
    };
    socket.on('close', () => queueMicrotask(breakOffTheRest));
  }

  #clientsOn(socket: Socket): Client[] {
    return this.#clients.values().filter((client) => client.socket === socket);
  }
}

function secureServer(tls: { cert: string; key: string }): https.Server {
  const cert = readCredentialFile('--tls-cert', tls.cert);
  const key = readCredentialFile('--tls-key', tls.key);
  try {
    return https.createServer({ ...SERVER_OPTIONS, cert, key });
  } catch (cause) {
    throw new Error(`cannot use the TLS certificate ${tls.cert} with the key ${tls.key}: ${messageOf(cause)}`, {
      cause,
    });
  }
}
