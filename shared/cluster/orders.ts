import type { Topic } from '../protocol/control.ts';
import { messageOf } from '../errors.ts';
import { getLogger } from '../logging/logger.ts';
import type { Bus } from './bus.ts';

const log = getLogger('penstock.bus');

const ANSWER_MS = 3000;

export function takeOrders<Answer>(bus: Bus, member: string, order: Topic<Answer>, obey: () => Answer): void {
  bus.connection.subscribe(`${order.subject}.${member}`, {
    callback(error, message) {
      try {
        if (error) throw error;
        message.respond(order.encode(obey()));
      } catch (cause) {
        log.warn('cannot answer {}: {}', order.subject, messageOf(cause));
      }
    },
  });
}

export async function giveOrder<Answer>(bus: Bus, member: string, order: Topic<Answer>): Promise<Answer> {
  const { data } = await bus.connection.request(`${order.subject}.${member}`, undefined, { timeout: ANSWER_MS });
  return order.decode(data);
}
