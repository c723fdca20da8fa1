import type { Socket } from 'node:net';
import { accessNeedsOf, type AccessNeeds } from '../../shared/logging/access-needs.ts';
import type { DetailList } from '../../shared/logging/detail-list.ts';
import type { AccessEvent } from '../../shared/logging/events.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import type { EventOutbox } from '../../shared/logging/outbox.ts';
import type { LoggingSettings } from '../../shared/logging/settings.ts';
import type { DetailCapture } from './details.ts';
import { RequestMetrics } from './request-metrics.ts';

const log = getLogger('penstock.ingress');

/** Where the ingress's access events go, and what they are to carry. */
export class AccessLog {
  /** Whether an answer waits for its event. */
  audit = false;
  details: DetailCapture | undefined;
  /** Every request is counted, whether or not an appender takes its event. */
  readonly metrics = new RequestMetrics();
  readonly #outbox: EventOutbox;
  #withHeaders = false;

  constructor(outbox: EventOutbox) {
    this.#outbox = outbox;
  }

  /** Under audit, no request should run whose event is sure to be dropped. */
  get refusing(): boolean {
    return this.audit && this.#outbox.full;
  }

  async configure(settings: LoggingSettings): Promise<void> {
    (await this.prepare(settings))();
  }

  /** Gives the function that switches to `settings`. */
  async prepare(settings: LoggingSettings): Promise<() => void> {
    const needs = await accessNeedsOf(settings);
    const details = needsDetails(needs) ? new (await import('./details.ts')).DetailCapture(needs) : undefined;
    return () => {
      this.audit = settings.audit === true && settings.access.length > 0;
      this.#withHeaders = needs.fields.includes('headers');
      this.details = details;
    };
  }

  connected(socket: Socket): void {
    this.details?.connected(socket);
  }

  /** Under audit it gives a promise of whether JetStream acknowledged the event in time. */
  record(event: AccessEvent, details: DetailList | undefined): Promise<boolean> | undefined {
    this.metrics.count(event);
    if (this.audit) return this.#commit(event, details);
    this.#outbox.access(event, this.#withHeaders, details);
    return undefined;
  }

  async #commit(event: AccessEvent, details: DetailList | undefined): Promise<boolean> {
    if (await this.#outbox.commitAccess(event, this.#withHeaders, details)) return true;
    const { requestId, trace } = event.head;
    log
      .forRequest({ requestId, traceId: trace.traceId })
      .error('withheld an answer of status {}: JetStream did not acknowledge its access event', event.status);
    return false;
  }
}

function needsDetails({ fields, ...named }: Required<AccessNeeds>): boolean {
  return fields.some((name) => name !== 'headers') || Object.values(named).some((names) => names.length > 0);
}
