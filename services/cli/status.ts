import { z } from 'zod';
import { printable } from '../../shared/logging/text.ts';
import { callAdmin, type AdminFlags } from './admin-client.ts';
import { EXIT } from './exit-codes.ts';
import { table } from './table.ts';

// Loose, so that --json passes on all that the coordinator says.
const statusSchema = z.looseObject({
  phase: z.string(),
  leader: z.string().nullable(),
  snapshot: z.int().nullable(),
  waitingFor: z.array(z.string()),
  members: z.array(
    z.looseObject({
      id: z.string(),
      role: z.string(),
      state: z.string(),
      pid: z.int(),
      host: z.string(),
      phase: z.string(),
    }),
  ),
  failures: z.array(z.looseObject({ member: z.string(), message: z.string() })),
});
type Status = z.infer<typeof statusSchema>;

/** `penstock status`. Gives the exit code. */
export async function status(flags: AdminFlags & { json?: boolean }): Promise<number> {
  const cluster = await callAdmin(flags, 'GET', '/api/status', statusSchema);
  const missing = ['ingress', 'worker'].filter(
    (needed) => !cluster.members.some(({ role, state }) => role === needed && state === 'STARTED'),
  );
  console.log(flags.json ? JSON.stringify(cluster, null, 2) : describe(cluster, missing));
  return missing.length > 0 ? EXIT.notServing : EXIT.done;
}

function describe({ phase, leader, snapshot, waitingFor, members, failures }: Status, missing: string[]): string {
  const verdict = missing.length > 0 ? `not serving: no started ${missing.join(' or ')}` : 'serving';
  const rows = members.map((member) => {
    const note = member.id === leader ? 'leader' : waitingFor.includes(member.id) ? 'waited for' : '';
    return [member.id, member.role, member.state, member.phase, member.host, member.pid, note];
  });
  return [
    printable(`phase ${phase}, snapshot ${snapshot ?? 'none'}, ${verdict}`),
    '',
    table([['MEMBER', 'ROLE', 'STATE', 'PHASE', 'HOST', 'PID'], ...rows]),
    ...failures.map(({ member, message }) => `\n${printable(`${member} failed: ${message}`)}`),
  ].join('\n');
}
