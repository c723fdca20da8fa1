import type { Snapshot } from '../../../shared/config/snapshot.ts';
import type { Order, Outcome } from '../leadership/hotline.ts';
import type { Ledger, SnapshotEntry } from '../leadership/ledger.ts';
import { json, problem, type AdminAnswer, type AdminRoutes } from './admin-server.ts';

export interface SnapshotSource {
  ledger(): Promise<Ledger>;
  fetch(revision: number): Promise<Snapshot>;
  obey(order: Order): Promise<Outcome>;
}

export function snapshotRoutes(source: SnapshotSource): AdminRoutes {
  const obey = async (order: Order): Promise<AdminAnswer> => {
    const outcome = await source.obey(order);
    if ('snapshot' in outcome) return json(200, outcome);
    return problem(outcome.status, outcome.problems.join('\n'), {}, { problems: outcome.problems });
  };
  const withLedger = (use: (ledger: Ledger) => AdminAnswer | Promise<AdminAnswer>): Promise<AdminAnswer> =>
    source.ledger().then(use, () => problem(503, 'the snapshots cannot be read from NATS now'));
  return {
    'POST /api/reload': () => obey({ kind: 'reload' }),
    'POST /api/snapshots/{number}/rollback': (_request, number) => obey({ kind: 'rollback', number }),
    'GET /api/snapshots': () =>
      withLedger(({ active, snapshots }) =>
        json(200, { active, snapshots: snapshots.map((entry) => summaryOf(entry, active)) }),
      ),
    'GET /api/snapshots/{number}': (_request, number) =>
      withLedger(async ({ active, snapshots }) => {
        const entry = snapshots.find((each) => each.number === number);
        if (!entry) return problem(404, `there is no snapshot ${number}`);
        const { version, file, text, tree: settings, files } = await source.fetch(entry.revision);
        return json(200, {
          version,
          ...summaryOf(entry, active),
          file,
          text,
          settings,
          files: Object.fromEntries(files),
        });
      }),
  };
}

function summaryOf({ number, createdAt, cause, digest }: SnapshotEntry, active: number | null): object {
  return { number, active: number === active, createdAt, cause, digest };
}
