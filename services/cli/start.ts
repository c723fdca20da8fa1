import { loadConfig } from '../../shared/config/load.ts';
import { asWarning } from '../../shared/config/problems.ts';
import type { StartFlags } from './flags.ts';
import { whenSignalled } from './signals.ts';
import { Supervisor } from './supervisor/supervisor.ts';

const BROKER_WAIT_MS = 3000;

/** `penstock start`: serves until SIGTERM or SIGINT, and gives the exit code. */
export async function start(flags: StartFlags): Promise<number> {
  const signalled = whenSignalled();
  // Mistakes that need no process are found before there is one.
  const { warnings } = loadConfig(flags.config, { profile: flags.profile });
  for (const warning of warnings) console.error(asWarning(warning));
  if (flags.nats) await requireBroker(flags.nats);

  const supervisor = new Supervisor(flags);
  try {
    await supervisor.start();
    if (await Promise.race([supervisor.whenServing().then(() => true), signalled])) {
      console.log(`penstock admin on ${String(supervisor.coordinator.url)}`);
      console.log(`penstock ready on ${String(supervisor.ingress.url)}`);
      await signalled;
    }
  } finally {
    await supervisor.stop();
  }
  return supervisor.stoppedBadly ? 1 : 0;
}

/** Members would wait for it for ever. */
async function requireBroker(url: string): Promise<void> {
  const { Bus } = await import('../../shared/cluster/bus.ts');
  const bus = new Bus('supervisor', { url, connectTimeoutMs: BROKER_WAIT_MS });
  await bus.start();
  await bus.stop();
}
