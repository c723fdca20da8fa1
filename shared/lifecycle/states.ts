/**
 * Tomcat's component states.
 *
 *     NEW ─init─▶ INITIALIZING ─▶ INITIALIZED ─start─▶ STARTING_PREP ─▶ STARTING ─▶ STARTED
 *      │                                                     ▲                         │ stop
 *      │                                                     │ start                   ▼
 *      └──────────────────────stop──────────────────────▶ STOPPED ◀─ STOPPING ◀─ STOPPING_PREP
 *                                                            │           ▲
 *                                                    destroy ▼           │ stop
 *                                       DESTROYED ◀─ DESTROYING       FAILED ◀─ any step that throws
 *
 * NEW and INITIALIZED can be destroyed too. FAILED is stopped first when it is started or destroyed.
 */
export const STATES = [
  'NEW',
  'INITIALIZING',
  'INITIALIZED',
  'STARTING_PREP',
  'STARTING',
  'STARTED',
  'STOPPING_PREP',
  'STOPPING',
  'STOPPED',
  'DESTROYING',
  'DESTROYED',
  'FAILED',
] as const;

export type State = (typeof STATES)[number];

export type LifecycleEvent =
  | `${'before' | 'after'}_${'init' | 'start' | 'stop' | 'destroy'}`
  | 'start'
  | 'stop'
  | 'configure_start'
  | 'configure_stop'
  | 'periodic';

export const EVENT_ON_ENTRY: Partial<Record<State, LifecycleEvent>> = {
  INITIALIZING: 'before_init',
  INITIALIZED: 'after_init',
  STARTING_PREP: 'before_start',
  STARTING: 'start',
  STARTED: 'after_start',
  STOPPING_PREP: 'before_stop',
  STOPPING: 'stop',
  STOPPED: 'after_stop',
  DESTROYING: 'before_destroy',
  DESTROYED: 'after_destroy',
};

export class IllegalMoveError extends Error {
  override readonly name = 'IllegalMoveError';

  constructor(component: string, move: string, state: State) {
    super(`cannot ${move} ${component}: it is ${state}`);
  }
}
