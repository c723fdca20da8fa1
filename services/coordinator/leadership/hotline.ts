// How one coordinator reaches another: to see whether it is still connected, and to pass an order on to the leader.
import { RequestError } from '@nats-io/transport-node';
import { z } from 'zod';
import type { Bus } from '../../../shared/cluster/bus.ts';
import { messageOf } from '../../../shared/errors.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { decode, encode } from '../../../shared/protocol/codec.ts';

const log = getLogger('penstock.coordinator');

const PING_MS = 250;

const orderSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('reload') }),
  z.object({ kind: z.literal('rollback'), number: z.int() }),
]);
export type Order = z.infer<typeof orderSchema>;

const outcomeSchema = z.union([
  z.object({ snapshot: z.int(), warnings: z.array(z.string()) }),
  z.object({ status: z.int(), problems: z.array(z.string()) }),
]);
/** The snapshot that now serves, or an HTTP status and the causes. */
export type Outcome = z.infer<typeof outcomeSchema>;

const subjectOf = (id: string): string => `penstock.coordinator.v1.${id}`;

export function answerCalls(bus: Bus, id: string, obey: (order: Order) => Promise<Outcome>): void {
  const answer = async (call: Uint8Array): Promise<Uint8Array> =>
    call.length === 0 ? call : encode(await obey(orderSchema.parse(decode(call))));
  bus.connection.subscribe(subjectOf(id), {
    callback(error, message) {
      if (error) return;
      answer(message.data)
        .then((bytes) => message.respond(bytes))
        .catch((cause: unknown) => log.warn('cannot answer another coordinator: {}', messageOf(cause)));
    },
  });
}

/** True only if NATS says that nobody listens. One that is merely slow or paused is not gone. */
export async function isGone(bus: Bus, id: string): Promise<boolean> {
  try {
    await bus.connection.request(subjectOf(id), undefined, { timeout: PING_MS });
    return false;
  } catch (error) {
    return error instanceof RequestError && error.isNoResponders();
  }
}

export async function passOn(bus: Bus, id: string, order: Order, timeout: number): Promise<Outcome> {
  const { data } = await bus.connection.request(subjectOf(id), encode(order), { timeout });
  return outcomeSchema.parse(decode(data));
}
