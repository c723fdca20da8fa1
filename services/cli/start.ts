import { loadConfig } from '../../shared/config/load.ts';
import { asWarning } from '../../shared/config/problems.ts';
import { publishAddress } from './admin-client.ts';
import { EXIT } from './exit-codes.ts';
import { busOptionsOf, type Flags, type StartFlags } from './flags.ts';
import { reload } from './reload.ts';
import { whenSignalled } from './signals.ts';
import { Supervisor } from './supervisor/supervisor.ts';
import { Watcher } from './watch.ts';

const BROKER_WAIT_MS = 3000;

/** `penstock start`: serves until SIGTERM or SIGINT, and gives the exit code. */
export async function start(flags: StartFlags): Promise<number> {
  const signalled = whenSignalled();
  // Mistakes that need no process are found before there is one.
  const { warnings } = loadConfig(flags.config, { profile: flags.profile });
  for (const warning of warnings) console.error(asWarning(warning));
  if (flags.nats) await requireBroker({ ...flags, nats: flags.nats });

  const watcher = flags.watch ? new Watcher(flags.config, flags.profile) : undefined;
  const stopping = new AbortController();
  let retractAddress: (() => void) | undefined;
  const supervisor = new Supervisor(flags);
  try {
    await supervisor.start();
    if (await Promise.race([supervisor.whenServing().then(() => true), signalled])) {
      const admin = String(supervisor.coordinator.url);
      retractAddress = publishAddress(flags.dataDir, admin);
      void watcher?.run(() => reload({ ...flags, admin }), stopping.signal);
      console.log(`penstock admin on ${admin}`);
      console.log(`penstock ready on ${String(supervisor.ingress.url)}`);
      await signalled;
    }
  } finally {
    stopping.abort();
    retractAddress?.();
    await supervisor.stop();
  }
  return supervisor.stoppedBadly ? EXIT.failed : EXIT.done;
}

/** Members would wait for it for ever. */
async function requireBroker(flags: Flags): Promise<void> {
  const { Bus } = await import('../../shared/cluster/bus.ts');
  const bus = new Bus('supervisor', busOptionsOf(flags, BROKER_WAIT_MS));
  await bus.start();
  await bus.stop();
}
