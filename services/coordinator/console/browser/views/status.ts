import type { Status } from '../answers.ts';
import { get } from '../api.ts';
import { html, type Child } from '../dom.ts';
import { live, type Visit } from '../live.ts';
import { card, code, table, time } from '../widgets.ts';
import { events } from './logs.ts';

/** What Penstock says of itself. Failures come from the coordinator's memory, and so need no database. */
export function statusPage({ signal }: Visit): Child[] {
  const failures = (status: Status): Child[] => {
    const rows = status.failures.map(({ at, member, phase, message }) => [
      time(at),
      code(member),
      phase,
      code(message),
    ]);
    return [card('Failures', table(['Time', 'Member', 'Phase', 'Cause'], rows, 'No member has failed in a phase.'))];
  };
  return [
    html('h1', {}, 'Status'),
    live(signal, 2000, () => get<Status>('status'), failures),
    events(signal, 10_000, "Penstock's own messages", { logger: 'penstock' }),
  ];
}
