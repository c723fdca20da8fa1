import { setTimeout as sleep } from 'node:timers/promises';
import { errors, type NatsConnection } from '@nats-io/transport-node';
import { z } from 'zod';
import { codeOf, messageOf } from '../errors.ts';
import { getLogger } from '../logging/logger.ts';

const log = getLogger('penstock.bus');

const RETRY_MS = 250;
const COMPLAIN_AFTER_MS = 2000;
const PROBE_TIMEOUT_MS = 1000;
/** JetStream's codes for: too few nodes for the replicas, no leader, a stream that is offline. */
const PASSING = new Set<unknown>([10005, 10008, 10118]);

const probeAnswer = z.object({ error: z.object({ err_code: z.number(), description: z.string() }).optional() });

/** Repeats `attempt` while JetStream is starting, electing a leader or out of reach, until the connection is closed. */
export async function patiently<Result>(connection: NatsConnection, attempt: () => Promise<Result>): Promise<Result> {
  let complainAt = performance.now() + COMPLAIN_AFTER_MS;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (connection.isClosed() || !willPass(error)) throw error;
      if (performance.now() >= complainAt) {
        complainAt = Infinity;
        log.warn('waiting for JetStream: {}', messageOf(error));
      }
      await sleep(RETRY_MS);
    }
  }
}

/** A cluster takes clients before it has elected a leader. Rejects if waiting would not help. */
export async function whenJetStreamAnswers(connection: NatsConnection): Promise<void> {
  // In a cluster, other nodes may have it.
  if (!connection.info?.jetstream && !connection.info?.cluster) {
    throw new Error('JetStream is not enabled: start nats-server with --jetstream');
  }
  await patiently(connection, async () => {
    const answer = await connection.request('$JS.API.INFO', '', { timeout: PROBE_TIMEOUT_MS });
    const { error } = probeAnswer.parse(answer.json());
    if (error) throw Object.assign(new Error(error.description), { code: error.err_code });
  });
}

function willPass(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const unanswered = [errors.TimeoutError, errors.NoRespondersError, errors.RequestError];
  if (error.cause instanceof errors.PermissionViolationError) return false;
  return unanswered.some((kind) => error instanceof kind) || PASSING.has(codeOf(error)) || willPass(error.cause);
}
