import type * as otel from '@opentelemetry/api';
import { clip } from '../logging/text.ts';
import { spanContextOf } from './api/span-context.ts';
import { microsOf, nowMicros } from './clock.ts';
import { Quota } from './quota.ts';
import type { SpanAttributes, SpanRecord } from './recent-spans.ts';
import { Audience, isFor, newSpanId, type TraceContext } from './trace-context.ts';

const MAX_NAME = 254;
const MAX_VALUE = 4096;
const MAX_ITEMS = 128;
/** For a span's attributes, events and links together, in characters. A span then fits any message. */
const MAX_SIZE = 48 * 1024;
const ITEM_SIZE = 8;
/** In each thread. Only a handler that makes spans in a loop comes near it, and would be slowed by them. */
const CONSOLE_SPANS_PER_SECOND = 600;

/** In the order in which OpenTelemetry's API numbers them. */
export const SPAN_KINDS = ['internal', 'server', 'client', 'producer', 'consumer'] as const;
export const SPAN_STATUSES = ['unset', 'ok', 'error'] as const;

/** A span as its thread knows it. The member adds who made it. */
export type EndedSpan = Omit<SpanRecord, 'service' | 'member'> & { audience: number };

let route: ((span: EndedSpan) => void) | undefined;

/** Says where this thread's spans go as they end. */
export function routeSpans(send: typeof route): void {
  route = send;
}

export function deliverSpan(span: EndedSpan): void {
  route?.(span);
}

const consoleQuota = new Quota(CONSOLE_SPANS_PER_SECOND);

/** The place of a new span below `parent`. Past the console's quota it is not for the console, nor is any below it. */
export function childTrace(parent: TraceContext): TraceContext {
  const child = { ...parent, spanId: newSpanId() };
  if (isFor(Audience.Console, parent) && !consoleQuota.take(Date.now())) {
    child.audience = isFor(Audience.Collector, parent) ? Audience.Collector : 0;
  }
  return child;
}

export interface SpanOptions {
  kind?: SpanRecord['kind'] | undefined;
  attributes?: otel.Attributes | undefined;
  startMicros?: number;
  scope?: SpanRecord['scope'];
}

/** A span, Penstock's own or an application's. It records only while it runs, and if its trace has an audience. */
export class Span implements otel.Span {
  readonly trace: TraceContext;
  #record: EndedSpan | undefined;
  #room = MAX_SIZE;

  static childOf(parent: TraceContext, name: string, options?: SpanOptions): Span {
    return new Span(childTrace(parent), parent.spanId, name, options);
  }

  /** Stands for a span that is recorded elsewhere, or nowhere. */
  static standIn(trace: TraceContext): Span {
    const span = new Span(trace, null, '');
    span.#record = undefined;
    return span;
  }

  constructor(trace: TraceContext, parentSpanId: string | null, name: string, options: SpanOptions = {}) {
    this.trace = trace;
    const { traceId, spanId, traceState, audience } = trace;
    if (!audience) return;
    const { kind = 'internal', startMicros = nowMicros(), attributes, scope } = options;
    this.#record = {
      traceId,
      spanId,
      parentSpanId,
      name: nameOf(name),
      kind,
      startMicros,
      durationMicros: 0,
      status: 'unset',
      attributes: this.#admit(attributes),
      audience,
    };
    if (traceState) this.#record.traceState = traceState;
    if (scope) this.#record.scope = scope;
  }

  spanContext(): otel.SpanContext {
    return spanContextOf(this.trace);
  }

  isRecording(): boolean {
    return this.#record !== undefined;
  }

  updateName(name: string): this {
    if (this.#record) this.#record.name = nameOf(name);
    return this;
  }

  setAttribute(key: string, value: otel.AttributeValue): this {
    return this.setAttributes({ [key]: value });
  }

  setAttributes(attributes: otel.Attributes): this {
    if (this.#record) this.#admit(attributes, this.#record.attributes);
    return this;
  }

  addEvent(name: string, attributes?: otel.Attributes | otel.TimeInput, time?: otel.TimeInput): this {
    if (isTime(attributes)) return this.addEvent(name, {}, attributes);
    const events = this.#record && (this.#record.events ??= []);
    if (events && events.length < MAX_ITEMS && this.#fits(nameOf(name).length)) {
      events.push({ name: nameOf(name), atMicros: microsOf(time), attributes: this.#admit(attributes) });
    }
    return this;
  }

  addLink({ context: { traceId, spanId }, attributes }: otel.Link): this {
    if (this.#record && this.#fits(traceId.length + spanId.length)) {
      (this.#record.links ??= []).push({ traceId, spanId, attributes: this.#admit(attributes) });
    }
    return this;
  }

  addLinks(links: otel.Link[]): this {
    for (const link of links) this.addLink(link);
    return this;
  }

  setStatus({ code, message }: { code: number; message?: string | undefined }): this {
    const status = SPAN_STATUSES[code] ?? 'unset';
    if (!this.#record || this.#record.status === 'ok' || status === 'unset') return this;
    this.#record.status = status;
    if (status === 'error' && typeof message === 'string') this.#record.statusMessage = clip(message, MAX_VALUE);
    else delete this.#record.statusMessage;
    return this;
  }

  recordException(exception: otel.Exception, time?: otel.TimeInput): void {
    const { name, message, stack } = Object(
      typeof exception === 'string' ? { message: exception } : exception,
    ) as Error;
    const attributes = { 'exception.type': name, 'exception.message': message, 'exception.stacktrace': stack };
    this.addEvent('exception', attributes, time);
  }

  /** Marks it as failed, by an error or for a reason with few possible values, such as a status. */
  fail(cause: Error | string): this {
    const code = SPAN_STATUSES.indexOf('error');
    if (typeof cause === 'string') return this.setAttribute('error.type', cause).setStatus({ code });
    this.setAttribute('error.type', cause.name).recordException(cause);
    return this.setStatus({ code, message: cause.message });
  }

  end(time?: otel.TimeInput): void {
    const record = this.#record;
    if (!record) return;
    this.#record = undefined;
    record.durationMicros = Math.max(0, microsOf(time) - record.startMicros);
    deliverSpan(record);
  }

  #admit(attributes: otel.Attributes | undefined, into: SpanAttributes = {}): SpanAttributes {
    if (!attributes) return into;
    let count = Object.keys(into).length;
    for (const name of Object.keys(attributes)) {
      const key = nameOf(name);
      const given = attributes[name];
      const value = Array.isArray(given)
        ? given.slice(0, MAX_ITEMS).flatMap((item) => scalarOf(item) ?? [])
        : scalarOf(given);
      if (value === undefined || key === '__proto__') continue;
      const isNew = !Object.hasOwn(into, key);
      const size = Array.isArray(value) ? value.join().length + ITEM_SIZE * value.length : String(value).length;
      if ((isNew && count === MAX_ITEMS) || !this.#fits(key.length + size)) continue;
      into[key] = value;
      if (isNew) count++;
    }
    return into;
  }

  #fits(size: number): boolean {
    if (size + ITEM_SIZE > this.#room) return false;
    this.#room -= size + ITEM_SIZE;
    return true;
  }
}

/** JavaScript callers pass anything for a name. */
export function nameOf(name: unknown): string {
  return clip(String(name), MAX_NAME);
}

function scalarOf(value: unknown): string | number | boolean | undefined {
  if (typeof value === 'string') return clip(value, MAX_VALUE);
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  return typeof value === 'boolean' ? value : undefined;
}

function isTime(value: unknown): value is otel.TimeInput {
  return typeof value === 'number' || value instanceof Date || Array.isArray(value);
}
