import path from 'node:path';
import type { Member } from '../../shared/cluster/member.ts';
import { asWarning, ConfigError } from '../../shared/config/problems.ts';
import type { Role } from '../../shared/protocol/control.ts';
import { busOptionsOf, type Flags } from './flags.ts';
import { SUPERVISED } from './supervisor/reports.ts';

/** A member, with what only some roles have. */
export type AnyMember = Member & { url?: string; shutDownCluster?: () => Promise<void> };

export async function createMember(role: Role, flags: Flags): Promise<AnyMember> {
  // Members start in any order, the broker included.
  const nats = busOptionsOf(flags, Infinity);
  const drainTimeoutMs = flags.drainTimeout * 1000;
  switch (role) {
    case 'ingress': {
      const { Ingress } = await import('../ingress/ingress.ts');
      return new Ingress({ nats, drainTimeoutMs, host: flags.host, port: flags.port, tls: tlsOf(flags) });
    }
    case 'worker': {
      const { Worker } = await import('../worker/worker.ts');
      return new Worker({ nats, drainTimeoutMs });
    }
    case 'coordinator': {
      const { Coordinator } = await import('../coordinator/coordinator.ts');
      if (process.env[SUPERVISED] === undefined) await printWarnings(flags);
      const admin = { host: flags.adminHost, port: flags.adminPort, token: flags.adminToken };
      return new Coordinator({
        nats,
        config: flags.config,
        profile: flags.profile,
        admin,
        dataDir: path.resolve(flags.dataDir),
        expectMembers: flags.expectMembers,
      });
    }
    case 'log-sink': {
      const { LogSink } = await import('../log-sink/log-sink.ts');
      return new LogSink({ nats, dataDir: path.resolve(flags.dataDir) });
    }
  }
}

/** As `penstock start` does. Mistakes are left to the coordinator, which may have a snapshot to carry on from. */
async function printWarnings({ config, profile }: Flags): Promise<void> {
  const { loadConfig } = await import('../../shared/config/load.ts');
  try {
    for (const warning of loadConfig(config, { needs: [], profile }).warnings) console.error(asWarning(warning));
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
  }
}

function tlsOf({ tlsCert, tlsKey }: Flags): { cert: string; key: string } | undefined {
  if (tlsCert && tlsKey) return { cert: tlsCert, key: tlsKey };
  if (tlsCert || tlsKey) throw new Error('--tls-cert and --tls-key go together');
  return undefined;
}
