import { Span } from '../../../../shared/telemetry/span.ts';
import type { ActorCall } from '../../../../shared/protocol/actor-call.ts';
import type { TraceContext } from '../../../../shared/telemetry/trace-context.ts';

/** One side of a call to an actor, by the conventions for remote calls. */
export function callSpan(
  parent: TraceContext,
  kind: 'client' | 'server',
  { type, key, method }: Pick<ActorCall, 'type' | 'key' | 'method'>,
): Span {
  const attributes = { 'rpc.system': 'penstock', 'rpc.service': type, 'rpc.method': method, 'penstock.actor.key': key };
  return Span.childOf(parent, `${type}/${method}`, { kind, attributes });
}
