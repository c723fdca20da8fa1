import type { IncomingMessage, ServerResponse } from 'node:http';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import type { Config, PoolSettings } from '../../shared/config/config.ts';
import { HEARTBEATS, ROLL_CALLS } from '../../shared/protocol/control.ts';
import { AccessLog } from './access-log.ts';
import { Client } from './client.ts';
import { Dispatcher } from './dispatcher.ts';
import { Exchange } from './exchange.ts';
import { HttpServer, type HttpOptions } from './http-server.ts';
import { poolSelector } from '../../shared/config/pool-selector.ts';

export interface IngressOptions extends MemberOptions, HttpOptions {
  /** How long a stopping ingress waits for the requests in progress. */
  drainTimeoutMs: number;
}

interface Routing {
  selectPool: (target: string) => PoolSettings;
  maxBodySize: number;
}

/** The front door: takes HTTP requests to workers, and writes the access event of each, whatever its outcome. */
export class Ingress extends Member {
  readonly #dispatcher: Dispatcher;
  readonly #server: HttpServer;
  #routing: Routing | undefined;

  constructor(options: IngressOptions) {
    super('ingress', ['limits', 'pools'], options);
    this.#dispatcher = this.add(new Dispatcher(this.bus, this.id));
    const accessLog = new AccessLog(this.outbox);
    this.#server = this.add(new HttpServer(options, accessLog, (request, response) => this.#accept(request, response)));
    this.phases.before('CONFIG', () => accessLog.configure(this.config.logging));
    this.#dispatcher.on('start', () => {
      this.listen(HEARTBEATS, (heartbeat) => {
        if (heartbeat.role === 'worker') this.#dispatcher.workers.hear(heartbeat);
        this.changes.check();
      });
      this.tell(ROLL_CALLS, { from: this.id });
    });
    this.phases.after('RUN', () => (this.#routing = routingOf(this.config)));
    this.phases.before('SHUTDOWN', () => this.#server.drain(options.drainTimeoutMs));
  }

  get url(): string {
    return this.#server.url;
  }

  override get ready(): boolean {
    return super.ready && this.#dispatcher.workers.anyServing;
  }

  #accept(request: IncomingMessage, response: ServerResponse): void {
    const client = new Client(request, response, this.#server);
    if (!this.#routing) {
      client.refuse(503, 'the service is starting');
      return;
    }
    if (this.#server.accessLog.refusing) {
      client.refuse(503, 'the audit log is not taking events');
      return;
    }
    const { selectPool, maxBodySize } = this.#routing;
    new Exchange(client, selectPool(client.head.target), maxBodySize, this.#dispatcher).begin();
  }
}

function routingOf(config: Config): Routing {
  const { maxBodySize } = config.limits;
  return { selectPool: poolSelector(config), maxBodySize: maxBodySize < 0 ? Infinity : maxBodySize };
}
