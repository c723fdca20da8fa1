import type { Bus } from '../../../shared/cluster/bus.ts';
import { giveOrder } from '../../../shared/cluster/orders.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { Heartbeat } from '../../../shared/protocol/control.ts';
import { DESCRIBE, DRAIN } from '../../../shared/protocol/orders.ts';
import { json, parameterOf, problem, type AdminAnswer, type AdminRoutes } from './admin-server.ts';

export function workerRoutes(bus: Bus, members: () => Heartbeat[]): AdminRoutes {
  return {
    'POST /api/drain': (request) => {
      const id = parameterOf(request, 'worker');
      if (!id) return problem(400, 'worker must be the id of a worker, as /api/status lists it');
      if (!members().some((member) => member.id === id && member.role === 'worker')) {
        return problem(404, 'there is no such worker');
      }
      return giveOrder(bus, id, DRAIN).then(() => json(202, { draining: id }), silenceOf(id));
    },
    'GET /api/pipeline': () => {
      const worker = members().find(({ pools }) => pools.length > 0);
      const unknown = problem(503, 'no worker is serving the application now');
      if (!worker) return unknown;
      return giveOrder(bus, worker.id, DESCRIBE).then(
        (outline) => (outline ? json(200, outline) : unknown),
        silenceOf(worker.id),
      );
    },
  };
}

function silenceOf(worker: string): (cause: unknown) => AdminAnswer {
  return (cause) => problem(503, `${worker} has not answered: ${messageOf(cause)}`);
}
