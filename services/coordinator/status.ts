import type { ComponentTree } from '../../shared/lifecycle/component.ts';
import { RUNNING, stepAt } from '../../shared/lifecycle/phases.ts';
import type { State } from '../../shared/lifecycle/states.ts';
import type { ActorCounts, Heartbeat, Role } from '../../shared/protocol/control.ts';
import type { Conductor, Failure } from './conductor.ts';
import type { Ledger } from './leadership/ledger.ts';

export interface MemberStatus {
  id: string;
  role: Role;
  state: State;
  pid: number;
  host: string;
  /** The stage whose handlers are running, or else the last that was completed. */
  phase: string;
  stage: string;
  /** How long those handlers have been running; null when none are. */
  busyMs: number | null;
  components: ComponentTree;
  /** Of a worker whose application has actors. */
  actors?: { activations: Record<string, number>; failing: ActorCounts['failing'] };
}

/** The answer to `GET /api/status`. */
export interface ClusterStatus {
  phase: string;
  stage: string;
  /** The id of the coordinator that leads, and the address of its admin API. */
  leader: string | null;
  leaderUrl: string | null;
  /** The number of the active snapshot. */
  snapshot: number | null;
  /** The members that have not completed this stage. */
  waitingFor: string[];
  members: MemberStatus[];
  failures: Failure[];
}

type Mask = (message: string) => string;

export function clusterStatus(
  { step, laggards, members, failures }: Conductor,
  { leader, active }: Ledger,
  mask: Mask,
): ClusterStatus {
  return {
    phase: step.phase,
    stage: step.stage,
    leader: leader?.id ?? null,
    leaderUrl: leader?.url ?? null,
    snapshot: active,
    waitingFor: laggards.map(({ id }) => id),
    members: members.map((member) => memberStatus(member, mask)).sort((a, b) => a.id.localeCompare(b.id)),
    failures: failures.map((failure) => ({ ...failure, message: mask(failure.message) })),
  };
}

function memberStatus(heartbeat: Heartbeat, mask: Mask): MemberStatus {
  const { id, role, pid, host, running, failure, completed, components, actors } = heartbeat;
  const { index, phase, stage } = stepAt(failure?.step ?? running?.step ?? Math.max(completed, 0));
  let state: State = 'STARTED';
  if (failure) state = 'FAILED';
  else if (index > RUNNING.index) state = 'STOPPING';
  else if (completed < RUNNING.index) state = 'STARTING';
  const status = { id, role, state, pid, host, phase, stage, busyMs: running?.ms ?? null, components };
  if (!actors) return status;
  const activations = Object.fromEntries(actors.activations.map(({ type, count }) => [type, count]));
  const failing = actors.failing.map((actor) => ({ ...actor, message: mask(actor.message) }));
  return { ...status, actors: { activations, failing } };
}
