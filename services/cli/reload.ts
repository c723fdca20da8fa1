import { z } from 'zod';
import { asWarning } from '../../shared/config/problems.ts';
import { printable } from '../../shared/logging/text.ts';
import { callAdmin, RefusedError, type AdminFlags } from './admin-client.ts';
import { EXIT } from './exit-codes.ts';

const acceptedSchema = z.object({ snapshot: z.int(), warnings: z.array(z.string()) });

/** `penstock reload`. Gives the exit code. */
export function reload(flags: AdminFlags): Promise<number> {
  return changeSnapshot(flags, '/api/reload', 'reloaded');
}

export async function changeSnapshot(flags: AdminFlags, route: string, done: string): Promise<number> {
  try {
    const { snapshot, warnings } = await callAdmin(flags, 'POST', route, acceptedSchema);
    for (const warning of warnings) console.error(printable(asWarning(warning)));
    console.log(`penstock ${done}: snapshot ${snapshot} is active`);
    return EXIT.done;
  } catch (error) {
    if (!(error instanceof RefusedError && error.status === 422)) throw error;
    console.error(`${error.message}\npenstock: not ${done}; the active snapshot keeps serving`);
    return EXIT.failed;
  }
}
