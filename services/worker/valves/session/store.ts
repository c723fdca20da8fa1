import { defineActor } from '../../../../shared/app/index.ts';
import type { ActorContext, ActorDefinition, User } from '../../../../shared/app/index.ts';

export interface Timeouts {
  readonly idleTimeout: number;
  readonly absoluteTimeout: number;
}

export interface Contents {
  user: User | null;
  attributes: Map<string, unknown>;
}

interface Stored extends Contents {
  createdAt: number;
  touchedAt: number;
  /** A digest of what the session is bound to. */
  client: string;
}

/** What one request did. Only this is sent, so that it cannot undo what another did meanwhile. */
export interface Changes {
  /** Undefined deletes. */
  readonly attributes: ReadonlyMap<string, unknown>;
  readonly login: User | undefined;
}

type Context = ActorContext<Stored | null>;

const MAX_TOUCH_INTERVAL = 60_000;

/** Activity is recorded only this often, so that most requests write nothing. */
function touchInterval({ idleTimeout }: Timeouts): number {
  return Math.min(idleTimeout / 10, MAX_TOUCH_INTERVAL);
}

/** The last request may have come up to an interval after the last touch, and a session must not end early. */
function timeLeft({ createdAt, touchedAt }: Stored, timeouts: Timeouts): number {
  const idleEnd = touchedAt + timeouts.idleTimeout + touchInterval(timeouts);
  return Math.min(idleEnd, createdAt + timeouts.absoluteTimeout) - Date.now();
}

function alive({ state }: Context, timeouts: Timeouts): Stored | null {
  return state && timeLeft(state, timeouts) > 0 ? state : null;
}

function keep(context: Context, session: Stored, timeouts: Timeouts): void {
  context.state = { ...session, touchedAt: Date.now() };
  context.expireIn(Math.max(timeLeft(context.state, timeouts), 0));
}

export function blankSession(client: string): Stored {
  const now = Date.now();
  return { user: null, attributes: new Map(), createdAt: now, touchedAt: now, client };
}

export function applyChanges(contents: Contents, { attributes, login }: Changes): void {
  if (login) {
    if (contents.user && contents.user.name !== login.name) contents.attributes.clear();
    contents.user = login;
  }
  for (const [name, value] of attributes) {
    if (value === undefined) contents.attributes.delete(name);
    else contents.attributes.set(name, value);
  }
}

const methods = {
  open(context: Context, client: string, timeouts: Timeouts): Contents | null {
    const session = alive(context, timeouts);
    if (session?.client !== client) return null;
    if (Date.now() - session.touchedAt >= touchInterval(timeouts)) keep(context, session, timeouts);
    return { user: session.user, attributes: session.attributes };
  },

  create(context: Context, session: Stored, changes: Changes, timeouts: Timeouts): void {
    applyChanges(session, changes);
    keep(context, changes.login ? { ...session, createdAt: Date.now() } : session, timeouts);
  },

  /** Gives false if the session has ended: nothing brings it back. */
  update(context: Context, changes: Changes, timeouts: Timeouts): boolean {
    const session = alive(context, timeouts);
    if (!session) return false;
    applyChanges(session, changes);
    keep(context, session, timeouts);
    return true;
  },

  /** In one turn, so that no other request's change falls between the copy and the end. */
  async move(context: Context, key: string, changes: Changes, timeouts: Timeouts): Promise<boolean> {
    const session = alive(context, timeouts);
    if (!session) return false;
    await context.actor(sessionStore, key).create(session, changes, timeouts);
    context.deleteState();
    return true;
  },

  end(context: Context): void {
    context.deleteState();
  },
};

/** One session. Its key is the digest of the cookie, so what is stored cannot be used to get in. */
export const sessionStore: ActorDefinition<typeof methods> = defineActor({
  name: 'penstock.session',
  initial: (): Stored | null => null,
  methods,
});
