import { fork, type ChildProcess } from 'node:child_process';
import { getPriority, setPriority } from 'node:os';
import { fileURLToPath } from 'node:url';
import { deferred, finishesWithin } from '../../../shared/async.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import type { Role } from '../../../shared/protocol/control.ts';
import { variableOf, type Flags } from '../flags.ts';
import { SUPERVISED, type MemberReport, type Order, type SignalReport } from './reports.ts';
import { tether } from './tether.ts';

const log = getLogger('penstock.supervisor');

const COMMAND = fileURLToPath(new URL('../main.js', import.meta.url));
/** A member's report of a signal can overtake the same signal to this process, which releases the member. */
const OWN_SIGNAL_MS = 200;
const FIRST_BACK_OFF_MS = 100;
const LONGEST_BACK_OFF_MS = 5000;
/** No client waits for the sink, so it gives way to the others, and still gets a quarter of a contested core. */
const SINK_NICENESS = 5;

export interface MemberProcessOptions {
  role: Role;
  /** Asked for at every launch. They are passed in the environment, which other users cannot read. */
  flags: () => Partial<Flags>;
  /** How long it may take to stop before it is killed. */
  graceMs: number;
}

/** One member as a child process. Once it has been ready, it is started again whenever it ends. */
export class MemberProcess extends Component {
  /** Where it serves, if it does; known once it has been ready. */
  url: string | undefined;
  /** Whether it failed, or had to be killed, while it was being stopped. */
  stoppedBadly = false;
  /** Where it answers probes, if it does. */
  healthUrl: string | undefined;
  readonly #options: MemberProcessOptions;
  readonly #firstReady = deferred();
  #child: ChildProcess | undefined;
  #ended: Promise<void> = Promise.resolve();
  #everReady = false;
  #ready = false;
  #keepAlive = true;
  #backOffMs = FIRST_BACK_OFF_MS;
  #restart: NodeJS.Timeout | undefined;

  constructor(options: MemberProcessOptions) {
    super(options.role, { singleUse: true });
    this.#options = options;
    this.#firstReady.promise.catch(() => undefined);
  }

  /** Rejects with the member's own words if its first start fails. */
  whenReady(): Promise<void> {
    return this.#firstReady.promise;
  }

  /** From now on it stays down when it ends. */
  release(): void {
    this.#keepAlive = false;
    clearTimeout(this.#restart);
  }

  /** Asks a coordinator to take the cluster through SHUTDOWN, and waits for it to exit. */
  async shutDownCluster(): Promise<void> {
    this.release();
    if (!this.#ready) return;
    this.#order('shut down the cluster');
    await finishesWithin(this.#options.graceMs, this.#ended);
  }

  /** For a start-up that has failed: there is nothing to save, and a handler may be hanging. */
  async kill(): Promise<void> {
    this.release();
    this.#child?.kill('SIGKILL');
    await this.#ended;
  }

  protected override onStart(): void {
    this.#launch();
  }

  protected override async onStop(): Promise<void> {
    this.release();
    this.#order('stop');
    if (await finishesWithin(this.#options.graceMs, this.#ended)) return;
    log.error('the {} has not stopped after {} ms, and is killed', this.name, this.#options.graceMs);
    this.stoppedBadly = true;
    await this.kill();
  }

  #launch(): void {
    const flags = Object.entries<string | number | boolean | undefined>(this.#options.flags());
    const variables = Object.fromEntries(flags.map(([name, value]) => [variableOf(name), value?.toString()]));
    const child = fork(COMMAND, [this.#options.role], {
      env: { ...process.env, ...variables, [SUPERVISED]: '1' },
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      // In a process group of its own, it takes its search process with it, even in the middle of a scan.
      detached: this.#options.role === 'coordinator' && process.platform !== 'win32',
    });
    const untethered = tether(child);
    if (this.#options.role === 'log-sink' && child.pid) lowerPriority(child.pid);
    const ended = deferred();
    const end = (how: string): void => {
      if (this.#child !== child) return;
      this.#child = undefined;
      this.#ready = false;
      ended.resolve();
      this.#recover(how);
    };
    child.on('message', (news: MemberReport | SignalReport) => this.#hear(news));
    child.on('close', (code, signal) => end(signal ? `was ended by ${signal}` : `exited with code ${String(code)}`));
    child.on('error', (error) => end(`could not be run: ${error.message}`));
    this.#child = child;
    this.#ended = ended.promise.then(() => untethered);
  }

  #order(order: Order): void {
    this.#child?.send(order, () => undefined);
  }

  #hear(news: MemberReport | SignalReport): void {
    if (news.type === 'signalled') {
      const child = this.#child;
      setTimeout(() => this.#keepAlive && child === this.#child && this.#order('stop'), OWN_SIGNAL_MS);
    } else if (news.type === 'health') {
      if (!this.healthUrl) console.log(`penstock health on ${news.url}`);
      this.healthUrl = news.url;
    } else if (news.type === 'ready') {
      this.url = news.url;
      this.#ready = this.#everReady = true;
      this.#backOffMs = FIRST_BACK_OFF_MS;
      this.#firstReady.resolve();
    } else if (this.#everReady) {
      this.stoppedBadly ||= !this.#keepAlive;
      log.error('{}', news.message);
    } else {
      this.#firstReady.reject(new Error(news.message));
    }
  }

  #recover(how: string): void {
    if (!this.#keepAlive) return;
    if (!this.#everReady) {
      this.#firstReady.reject(new Error(`the ${this.name} ${how} during start-up`));
      return;
    }
    log.warn('the {} {}, and is started again in {} ms', this.name, how, this.#backOffMs);
    this.#restart = setTimeout(() => this.#launch(), this.#backOffMs);
    this.#backOffMs = Math.min(this.#backOffMs * 2, LONGEST_BACK_OFF_MS);
  }
}

function lowerPriority(pid: number): void {
  try {
    setPriority(pid, getPriority() + SINK_NICENESS);
  } catch {
    // It has ended already, or this system does not allow it.
  }
}
