import { z } from 'zod';
import type { ComponentTree } from '../lifecycle/component.ts';
import { STEPS } from '../lifecycle/phases.ts';
import { STATES } from '../lifecycle/states.ts';
import { decode, encode, ProtocolError } from './codec.ts';
import { isMemberId } from './parcels.ts';

export const ROLES = ['ingress', 'worker', 'coordinator', 'log-sink'] as const;
export type Role = (typeof ROLES)[number];

export const HEARTBEAT_MS = 500;
/** A member that has been silent for this long counts as dead. */
export const SILENCE_MS = 2000;

const memberId = z.custom<string>(isMemberId);
const stepIndex = z.int().min(0).lt(STEPS.length);

/** Far more levels than a member has, and far fewer than would overflow the stack. */
export const MAX_TREE_DEPTH = 16;

function componentTree(depth: number): z.ZodType<ComponentTree> {
  const child = depth > 1 ? componentTree(depth - 1) : z.never();
  return z.object({ name: z.string(), state: z.enum(STATES), children: z.array(child) });
}

/** A thread that holds actors. One that is `stopping` gets them only if none is `serving`; one that is `closing`, never. */
const hostPresence = z.object({ address: memberId, state: z.enum(['serving', 'stopping', 'closing']) });
export type HostPresence = z.infer<typeof hostPresence>;

const actorCounts = z.object({
  /** How many actors are awake, by type. */
  activations: z.array(z.object({ type: z.string(), count: z.int() })),
  /** Some of those that cannot be activated. */
  failing: z.array(z.object({ actor: z.string(), failures: z.int(), message: z.string() })),
});
export type ActorCounts = z.infer<typeof actorCounts>;

const configState = z.object({
  /** The revision of the snapshot that the member runs; 0 before it has one. */
  active: z.int(),
  /** The snapshot that it prepares beside that one. `error` is the cause of a refusal. */
  proposal: z
    .object({ revision: z.int(), state: z.enum(['preparing', 'ready', 'refused']), error: z.string().nullable() })
    .nullable(),
});
export type ConfigState = z.infer<typeof configState>;

const heartbeat = z.object({
  id: memberId,
  role: z.enum(ROLES),
  pid: z.int(),
  host: z.string(),
  /** The sender's wall clock, by which others phrase its deadlines. */
  clock: z.number(),
  /** The last step whose handlers have finished; -1 before the first. */
  completed: z.int().min(-1).lt(STEPS.length),
  /** The step whose handlers are running, and for how long they have been. */
  running: z.object({ step: stepIndex, ms: z.number() }).nullable(),
  failure: z.object({ step: stepIndex, message: z.string() }).nullable(),
  /** The last heartbeat of a member that stops in good order. */
  leaving: z.boolean(),
  components: componentTree(MAX_TREE_DEPTH),
  /** The pools in which a worker takes new requests, and how many it holds at most. */
  pools: z.array(z.object({ name: z.string(), capacity: z.int() })),
  /** Only from a worker whose application has actors. `revision` is that of the snapshot whose threads get them. */
  actors: actorCounts.extend({ hosts: z.array(hostPresence), revision: z.int().optional() }).optional(),
  /** Missing from a member of a release that cannot reload. */
  config: configState.optional(),
});
export type Heartbeat = z.infer<typeof heartbeat>;

const announcement = z.object({
  step: stepIndex,
  /** The snapshot to run. Members switch when it changes. */
  configRevision: z.int(),
  /** The revision of the leader's lease, by which members know a deposed leader. */
  term: z.int().optional(),
  /** A snapshot for members to prepare, and to discard when it is no longer named. */
  proposal: z.int().optional(),
});
export type Announcement = z.infer<typeof announcement>;

const VERSION = 1;

/** A kind of message, with its subject. Unknown keys are ignored, so that a later release can add some. */
export interface Topic<Message> {
  readonly subject: string;
  encode(message: Message): Uint8Array;
  decode(bytes: Uint8Array): Message;
}

export function topic<Message>(subject: string, schema: z.ZodType<Message>): Topic<Message> {
  const versioned = z.tuple([z.literal(VERSION), schema]);
  return {
    subject,
    encode: (message) => encode([VERSION, message]),
    decode(bytes) {
      const result = versioned.safeParse(decode(bytes));
      if (!result.success) throw new ProtocolError(`it is not a version ${VERSION} message of its kind`);
      return result.data[1];
    },
  };
}

/** Every member, twice a second and whenever its state changes. */
export const HEARTBEATS = topic('penstock.heartbeat', heartbeat);
/** The coordinator: the step that members are to reach, and their configuration. */
export const ANNOUNCEMENTS = topic('penstock.phase', announcement);
/** A newcomer that wants everybody's heartbeat now. */
export const ROLL_CALLS = topic('penstock.roll-call', z.object({ from: memberId }));
