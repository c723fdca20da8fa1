import type { IncomingMessage, ServerResponse } from 'node:http';
import { oncePerTurn } from '../../shared/async.ts';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import type { Config } from '../../shared/config/config.ts';
import { HEARTBEATS, ROLL_CALLS } from '../../shared/protocol/control.ts';
import { reading, readingsBy, type Reading } from '../../shared/telemetry/metrics/readings.ts';
import { SpanOutlet } from '../../shared/telemetry/span-outlet.ts';
import { AccessLog } from './access-log.ts';
import { Client } from './client.ts';
import { Counters } from './counters.ts';
import { Dispatcher } from './dispatcher.ts';
import { Exchange } from './exchange.ts';
import { HttpServer, type HttpOptions } from './http-server.ts';
import { RequestSampler } from './request-spans.ts';
import { routerFor, type Facilities, type Router } from './route.ts';
import { PARTIAL_BODY_BYTES } from './upload.ts';

/** Past this the answers are refusals, which pile up until node:http stops reading from the connection. */
const MAX_PIPELINED = 128;
/** While the workers have nothing to do, so many requests leave without waiting for the rest of their turn. */
const EARLY_BATCH = 24;

export interface IngressOptions extends MemberOptions, HttpOptions {
  /** How long a stopping ingress waits for the requests in progress. */
  drainTimeoutMs: number;
}

/** The front door: takes HTTP requests to workers, and writes the access event of each, whatever its outcome. */
export class Ingress extends Member {
  readonly counters = new Counters();
  readonly #facilities: Facilities;
  readonly #dispatcher: Dispatcher;
  readonly #server: HttpServer;
  readonly #sampler: RequestSampler;
  readonly #arrivals: Client[] = [];
  readonly #admitSoon = oncePerTurn(() => this.#admitArrivals());
  #router: Router | undefined;

  constructor(options: IngressOptions) {
    super('ingress', ['limits', 'pools'], options);
    this.#sampler = new RequestSampler(this.add(new SpanOutlet(this.bus, this)));
    this.#dispatcher = this.add(new Dispatcher(this.bus, this.id));
    const partialBodies = { bytesLeft: PARTIAL_BODY_BYTES };
    this.#facilities = { dispatcher: this.#dispatcher, counters: this.counters, partialBodies };
    const accessLog = new AccessLog(this.outbox);
    this.#server = this.add(new HttpServer(options, accessLog, (request, response) => this.#accept(request, response)));
    this.phases.before('CONFIG', () => accessLog.configure(this.config.logging));
    this.#dispatcher.on('start', () => {
      this.listen(HEARTBEATS, (heartbeat) => {
        if (heartbeat.role === 'worker') this.#dispatcher.hear(heartbeat);
        this.changes.check();
      });
      this.tell(ROLL_CALLS, { from: this.id });
    });
    this.phases.after('RUN', () => (this.#router = routerFor(this.config, this.#facilities)));
    this.phases.before('SHUTDOWN', () => this.#server.drain(options.drainTimeoutMs));
  }

  get url(): string {
    return this.#server.url;
  }

  override get ready(): boolean {
    return super.ready && this.#dispatcher.workers.anyServing;
  }

  /** Requests in progress finish under the settings with which they began. */
  override async reconfigure({
    config,
  }: {
    config: Config;
  }): Promise<{ commit(): Promise<void>; discard(): Promise<void> }> {
    const router = routerFor(config, this.#facilities);
    const switchAccessLog = await this.#server.accessLog.prepare(config.logging);
    return {
      commit: () => {
        switchAccessLog();
        if (this.#router) this.#router = router;
        return Promise.resolve();
      },
      discard: () => Promise.resolve(),
    };
  }

  protected override measure(): Reading[] {
    return [
      ...this.#server.accessLog.metrics.readings,
      reading('penstock.ingress.active_requests', this.#server.requestsInProgress),
      ...readingsBy('penstock.ingress.sheds', this.counters.shed),
      ...readingsBy('penstock.ingress.retries', this.counters.retried),
      reading('penstock.ingress.retries_denied', this.counters.retriesOverBudget),
    ];
  }

  #accept(request: IncomingMessage, response: ServerResponse): void {
    const client = new Client(request, response, this.#server);
    client.spans = this.#sampler.begin(client.head, request.headers, client.startedAt);
    if (client.connection.unanswered > MAX_PIPELINED) {
      // At once: one turn may read 2 MiB of a connection, unless answers pile up on it meanwhile.
      this.counters.shed.pipelined++;
      client.refuse(503, `more than ${MAX_PIPELINED} requests are pipelined on the connection`);
    } else if (this.#arrivals.push(client) >= EARLY_BATCH && this.#dispatcher.idle) {
      this.#admitArrivals();
    } else {
      this.#admitSoon();
    }
  }

  /** After the turn's reads, and not between them, where this code would find the processor's caches cold. */
  #admitArrivals(): void {
    for (const client of this.#arrivals.splice(0)) if (!client.finished) this.#admit(client);
    this.#dispatcher.flush();
  }

  #admit(client: Client): void {
    if (!this.#router) {
      client.refuse(503, 'the service is starting');
    } else if (client.unanswerable) {
      client.refuse(503, 'the service is stopping');
    } else if (this.#server.accessLog.refusing) {
      client.refuse(503, 'the audit log is not taking events');
    } else {
      new Exchange(client, this.#router(client.head.target)).begin();
    }
  }
}
