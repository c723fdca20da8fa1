import { createHash, randomBytes } from 'node:crypto';
import type { Reminder } from './record.ts';

// An id is `lane:turn`, or `lane:turn:branch` for a call that an actor made on behalf of another.
//
// A lane carries one call at a time, so its next turn tells an actor that the caller is done with the one before.
// An actor therefore keeps one turn for each lane, however many calls it serves, and a slow call holds up only its own.

export interface Lane {
  readonly name: string;
  turn: number;
}

export class Lanes {
  readonly #prefix = randomBytes(6).toString('base64url');
  /** A stack, so that as few lanes as possible are ever used. */
  readonly #free: Lane[] = [];
  #count = 0;

  take(): Lane {
    const lane = this.#free.pop() ?? { name: this.#prefix + (this.#count++).toString(36), turn: 0 };
    lane.turn++;
    return lane;
  }

  release(lane: Lane): void {
    this.#free.push(lane);
  }
}

export function idOf({ name, turn }: Lane): string {
  return `${name}:${turn}`;
}

export function parseId(id: string): { lane: string; turn: number; branch: string } {
  const [lane = '', turn = '0', branch = ''] = id.split(':');
  return { lane, turn: Number(turn) || 0, branch };
}

/** The same each time that the parent runs, provided that `step` is. */
export function nestedId(parentId: string, step: string): string {
  const { lane, turn, branch } = parseId(parentId);
  return `${lane}:${turn}:${digest(`${branch} ${step}`)}`;
}

/** The same for each attempt at one firing. */
export function reminderId(actor: string, { id, name, due }: Reminder): string {
  return idOf({ name: id ?? digest(`${actor} ${name}`), turn: due });
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 11);
}
