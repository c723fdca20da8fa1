import { oneAtATime } from '../async.ts';
import { toError } from '../errors.ts';
import { EVENT_ON_ENTRY, IllegalMoveError, type LifecycleEvent, type State } from './states.ts';

export interface ComponentTree {
  name: string;
  state: State;
  children: ComponentTree[];
}

type Listener = (component: Component) => void;

/**
 * The one state machine (see `states.ts`). A subclass fills in only its own steps: `onInit` and `onStart` run after
 * its children's, `onStop` and `onDestroy` before theirs. Children start in order and stop in reverse.
 *
 * Moves take turns: a `stop()` during a start waits for that start. So a step must not await a move of its own
 * component.
 */
export class Component {
  readonly name: string;
  readonly #singleUse: boolean;
  readonly #children: Component[] = [];
  readonly #listeners = new Map<LifecycleEvent, Listener[]>();
  readonly #inTurn = oneAtATime();
  #state: State = 'NEW';
  #initialised = false;

  constructor(name: string, { singleUse = false }: { singleUse?: boolean } = {}) {
    this.name = name;
    this.#singleUse = singleUse;
  }

  get state(): State {
    return this.#state;
  }

  get available(): boolean {
    return this.#state === 'STARTING' || this.#state === 'STARTED' || this.#state === 'STOPPING_PREP';
  }

  on(event: LifecycleEvent, listener: Listener): this {
    this.#listeners.set(event, [...(this.#listeners.get(event) ?? []), listener]);
    return this;
  }

  add<Child extends Component>(child: Child): Child {
    this.#children.push(child);
    return child;
  }

  /** Adds a child to a component that is already running, and starts it. */
  async launch<Child extends Component>(child: Child): Promise<Child> {
    await this.add(child).start();
    return child;
  }

  /** Stops and destroys a child, and forgets it. */
  async dismiss(child: Component): Promise<void> {
    try {
      await child.#inTurn(() => child.#retire());
    } finally {
      const at = this.#children.indexOf(child);
      if (at >= 0) this.#children.splice(at, 1);
    }
  }

  init(): Promise<void> {
    return this.#inTurn(() => {
      this.#require('init', 'NEW');
      return this.#init();
    });
  }

  start(): Promise<void> {
    return this.#inTurn(() => this.#start());
  }

  stop(): Promise<void> {
    return this.#inTurn(() => this.#stop());
  }

  destroy(): Promise<void> {
    return this.#inTurn(() => this.#destroy());
  }

  /** Fires `periodic` on every available component of this tree. */
  tick(): void {
    if (this.available) this.#fire('periodic');
    for (const child of this.#children) child.tick();
  }

  describe(): ComponentTree {
    return { name: this.name, state: this.#state, children: this.#children.map((child) => child.describe()) };
  }

  protected onInit?(): void | Promise<void>;
  protected onStart?(): void | Promise<void>;
  /** Also runs after a failed init or start, so it must cope with a half-built component. */
  protected onStop?(): void | Promise<void>;
  protected onDestroy?(): void | Promise<void>;

  async #init(): Promise<void> {
    await this.#orFail(async () => {
      this.#enter('INITIALIZING');
      for (const child of this.#children) if (child.state === 'NEW') await child.init();
      await this.onInit?.();
      this.#initialised = true;
      this.#enter('INITIALIZED');
    });
  }

  async #start(): Promise<void> {
    if (this.#is('STARTED')) return;
    // Stopping a failed single-use component would destroy it, and a refused move fires nothing.
    if (this.#is('FAILED') && !this.#singleUse) await this.#stop();
    this.#require('start', 'NEW', 'INITIALIZED', 'STOPPED');
    // STOPPED is also reached from NEW, and from an init that failed.
    if (!this.#initialised) await this.#init();
    await this.#orFail(async () => {
      this.#enter('STARTING_PREP');
      this.#fire('configure_start');
      for (const child of this.#children) await child.start();
      await this.onStart?.();
      this.#enter('STARTING');
      this.#enter('STARTED');
    });
  }

  async #stop(): Promise<void> {
    if (this.#is('STOPPED')) return;
    if (this.#is('NEW')) {
      this.#state = 'STOPPED';
      return;
    }
    // Its first stop destroyed it, and a second stop does nothing.
    if (this.#singleUse && this.#is('DESTROYED')) return;
    this.#require('stop', 'STARTED', 'FAILED');
    await this.#orFail(async () => {
      // STOPPING_PREP would make a failed component look available for a moment.
      if (this.#is('FAILED')) this.#fire('before_stop');
      else this.#enter('STOPPING_PREP');
      this.#enter('STOPPING');
      await runAll([() => this.onStop?.(), ...this.#inReverse((child) => child.#stopIfRunning())]);
      this.#fire('configure_stop');
      this.#enter('STOPPED');
    });
    if (this.#singleUse) await this.#destroy();
  }

  async #destroy(): Promise<void> {
    if (this.#is('FAILED')) await this.#stop();
    if (this.#is('DESTROYED')) return;
    this.#require('destroy', 'NEW', 'INITIALIZED', 'STOPPED');
    await this.#orFail(async () => {
      this.#enter('DESTROYING');
      await runAll([() => this.onDestroy?.(), ...this.#inReverse((child) => child.#destroy())]);
      this.#enter('DESTROYED');
    });
  }

  async #stopIfRunning(): Promise<void> {
    if (this.#is('STARTED', 'FAILED')) await this.#stop();
  }

  async #retire(): Promise<void> {
    await this.#stopIfRunning();
    await this.#destroy();
  }

  #inReverse(move: (child: Component) => Promise<void>): (() => Promise<void>)[] {
    return this.#children.toReversed().map((child) => () => child.#inTurn(() => move(child)));
  }

  async #orFail(steps: () => Promise<void>): Promise<void> {
    try {
      await steps();
    } catch (error) {
      this.#state = 'FAILED';
      throw error;
    }
  }

  #is(...states: State[]): boolean {
    return states.includes(this.#state);
  }

  #require(move: string, ...states: State[]): void {
    if (!this.#is(...states)) throw new IllegalMoveError(this.name, move, this.#state);
  }

  #enter(state: State): void {
    this.#state = state;
    const event = EVENT_ON_ENTRY[state];
    if (event) this.#fire(event);
  }

  #fire(event: LifecycleEvent): void {
    for (const listener of this.#listeners.get(event) ?? []) listener(this);
  }
}

/** One part that fails to stop must not keep the others running: every step runs, and the first error is thrown. */
async function runAll(steps: (() => void | Promise<void>)[]): Promise<void> {
  let firstError: Error | undefined;
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      firstError ??= toError(error);
    }
  }
  if (firstError) throw firstError;
}
