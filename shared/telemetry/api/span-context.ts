import type * as otel from '@opentelemetry/api';
import type { TraceContext } from '../trace-context.ts';

const MAX_MEMBERS = 32;
const MEMBER = /^[\da-z][\w*/@-]{0,255}=[ -+\--<>-~]{1,256}$/;

export function spanContextOf({ traceId, spanId, sampled, traceState }: TraceContext): otel.SpanContext {
  const context = { traceId, spanId, traceFlags: Number(sampled) };
  return traceState ? { ...context, traceState: new TraceState(traceState) } : context;
}

/** The `tracestate` header: `vendor=value`, the most recently changed first. */
class TraceState implements otel.TraceState {
  readonly #members: string[];

  constructor(header: string) {
    const members = header.split(',').map((member) => member.trim());
    this.#members = members.filter((member) => MEMBER.test(member)).slice(0, MAX_MEMBERS);
  }

  get(key: string): string | undefined {
    return this.#members.find((member) => member.startsWith(`${key}=`))?.slice(key.length + 1);
  }

  set(key: string, value: string): TraceState {
    return new TraceState(`${key}=${value},${this.unset(key).serialize()}`);
  }

  unset(key: string): TraceState {
    return new TraceState(this.#members.filter((member) => !member.startsWith(`${key}=`)).join());
  }

  serialize(): string {
    return this.#members.join();
  }
}
