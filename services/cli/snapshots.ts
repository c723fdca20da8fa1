import { z } from 'zod';
import { callAdmin, type AdminFlags } from './admin-client.ts';
import { EXIT } from './exit-codes.ts';
import { changeSnapshot } from './reload.ts';
import { table } from './table.ts';

const listSchema = z.object({
  active: z.int().nullable(),
  snapshots: z.array(z.object({ number: z.int(), createdAt: z.string(), cause: z.string(), digest: z.string() })),
});
type List = z.infer<typeof listSchema>;

/** `penstock snapshots`. Gives the exit code. */
export async function snapshots(flags: AdminFlags, action = 'list', operand?: string): Promise<number> {
  if (!['list', 'export', 'rollback'].includes(action)) throw new Error(`"${action}" is not list, export or rollback`);
  if (operand !== undefined && !/^\d{1,15}$/.test(operand)) throw new Error(`"${operand}" is not a snapshot's number`);
  const list = await callAdmin(flags, 'GET', '/api/snapshots', listSchema);
  if (action === 'rollback') {
    return changeSnapshot(flags, `/api/snapshots/${operand ?? beforeActive(list)}/rollback`, 'rolled back');
  }
  if (action === 'list') console.log(tableOf(list));
  else {
    const exported = await callAdmin(flags, 'GET', `/api/snapshots/${operand ?? list.active ?? 0}`, z.looseObject({}));
    console.log(JSON.stringify(exported, null, 2));
  }
  return EXIT.done;
}

function beforeActive({ active, snapshots: kept }: List): number {
  const earlier = kept.findLast(({ number }) => number < (active ?? 0));
  if (!earlier) throw new Error('there is no snapshot before the active one');
  return earlier.number;
}

function tableOf({ active, snapshots: kept }: List): string {
  const rows = kept.map(({ number, createdAt, cause, digest }) => [
    number,
    createdAt,
    cause,
    digest.slice(0, 12),
    number === active ? 'active' : '',
  ]);
  return table([['NUMBER', 'CREATED', 'CAUSE', 'DIGEST'], ...rows]);
}
