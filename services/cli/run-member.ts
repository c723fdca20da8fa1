import { setFlagsFromString } from 'node:v8';
import { PhaseError } from '../../shared/cluster/phase-follower.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Role } from '../../shared/protocol/control.ts';
import { createMember, type AnyMember } from './create-member.ts';
import { EXIT } from './exit-codes.ts';
import type { Flags } from './flags.ts';
import { serveHealth } from './health.ts';
import { whenSignalled } from './signals.ts';
import { SUPERVISED, type MemberReport, type Order, type SignalReport } from './supervisor/reports.ts';

/** Runs one member in this process until it is told to stop or fails, and gives the exit code. */
export async function runMember(role: Role, flags: Flags): Promise<number> {
  // One burst makes V8 take a request's objects for long-lived. From then on every request reaches the old generation.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const supervised = process.env[SUPERVISED] !== undefined && process.send !== undefined;
  const report = supervised ? reportToSupervisor : (news: MemberReport): Promise<void> => print(role, news);
  const toldToStop = supervised ? followSupervisor() : whenSignalled();
  try {
    const member = await createMember(role, flags);
    if (flags.healthPort !== undefined) {
      const url = await serveHealth(flags.host, flags.healthPort, () => member.state === 'STARTED' && member.ready);
      await report({ type: 'health', url });
    }
    // Until it has started it holds nothing, and may be waiting for a broker that never comes.
    if (await Promise.race([member.start().then(() => true), toldToStop])) {
      if (!supervised && role === 'ingress') console.log(`penstock waits for a worker on ${String(member.url)}`);
      return await serve(
        member,
        Promise.race([toldToStop, whenOrdered('shut down the cluster').then(() => member.shutDownCluster?.())]),
        report,
      );
    }
    return EXIT.done;
  } catch (cause) {
    await report({ type: 'failed', message: messageOf(cause) });
    return EXIT.failed;
  }
}

async function serve(
  member: AnyMember,
  stopRequested: Promise<void>,
  report: (news: MemberReport) => Promise<void>,
): Promise<number> {
  let code: number = EXIT.done;
  const failed = member.whenFailed().then((cause) => {
    code = EXIT.failed;
    const where = cause instanceof PhaseError ? `${member.id} failed` : `${member.id} failed:`;
    return report({ type: 'failed', message: `${where} ${cause.message}` });
  });
  void member.whenReady().then(() => report({ type: 'ready', url: member.url }));
  await Promise.race([stopRequested, member.whenAskedToStop(), failed]);
  await member.stop();
  return code;
}

/** Resolves when the supervisor says to stop. This process does not outlive it. */
function followSupervisor(): Promise<void> {
  if (!process.connected) process.exit(EXIT.failed);
  process.on('disconnect', () => process.exit(EXIT.failed));
  void whenSignalled().then(() => reportToSupervisor({ type: 'signalled' }));
  return whenOrdered('stop');
}

function whenOrdered(order: Order): Promise<void> {
  return new Promise((resolve) => process.on('message', (message) => message === order && resolve()));
}

function reportToSupervisor(news: MemberReport | SignalReport): Promise<void> {
  return new Promise((resolve) => process.send?.(news, () => resolve()));
}

function print(role: Role, news: MemberReport): Promise<void> {
  if (news.type === 'failed') console.error(`penstock: ${news.message}`);
  else if (news.type === 'health') console.log(`penstock health on ${news.url}`);
  else if (role === 'ingress') console.log(`penstock ready on ${String(news.url)}`);
  else if (role === 'coordinator') console.log(`penstock admin on ${String(news.url)}`);
  else console.log(`penstock ${role} ready`);
  return Promise.resolve();
}
