import { Piscina } from 'piscina';
import { finishesWithin, inBatches } from '../../../shared/async.ts';
import { toError } from '../../../shared/errors.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import type { Step } from '../../../shared/lifecycle/phases.ts';
import { decode, detached } from '../../../shared/protocol/codec.ts';
import { Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import { deliverSpan, type EndedSpan } from '../../../shared/telemetry/span.ts';
import { Ring } from './ring.ts';
import { Signal, type ApplicationOutline, type StepOutcome, type Task, type ThreadSetup } from './tasks.ts';
import { Vitals } from './vitals.ts';

const ENTRY = new URL('../thread/host/main.js', import.meta.url).href;
/** A thread inside a native call cannot be ended until that call returns. */
const TERMINATION_MS = 250;
/** V8 would let it grow to 48 MiB in each thread. */
const YOUNG_GENERATION_MIB = 12;

type Setup = Omit<ThreadSetup, 'offers' | 'output' | 'vitals'>;

export interface ThreadListener {
  parcel(parcel: Parcel, thread: PoolThread): void;
  /** It has started these requests, or left them to others, and can take another offer. */
  free(offered: readonly Parcel[]): void;
  /** It has had its first uncaught error. */
  tainted(): void;
  died(thread: PoolThread, cause: Error): void;
}

/**
 * The worker's handle on one thread. Each is a Piscina of its own, since Piscina can neither send a task to a chosen
 * thread nor end one thread of many without losing its place in the lifecycle.
 */
export class PoolThread extends Component {
  readonly number: number;
  /** Whether its handlers up to RUN have finished. */
  serving = false;
  /** Known once it has loaded the application. */
  hasActors = false;
  outline: ApplicationOutline | undefined;
  /** It goes on after an uncaught error, but may have been left in a bad state. */
  tainted = false;
  /** It finishes the requests that it has, and is offered no more. */
  retiring = false;
  readonly #setup: Setup;
  readonly #maxHeap: number;
  readonly #vitals = new Vitals();
  readonly #listener: ThreadListener;
  readonly #offers = new Ring();
  readonly #output = new Ring();
  #piscina: Piscina<Task, StepOutcome | undefined> | undefined;
  #openOffer: readonly Parcel[] | undefined;
  #death: Error | undefined;
  #inStep = false;
  #lastPulse = 0;
  #missedPulses = 0;

  constructor(setup: Setup, maxHeap: number, listener: ThreadListener) {
    super(setup.name, { singleUse: true });
    this.number = setup.number;
    this.#setup = setup;
    this.#maxHeap = maxHeap;
    this.#listener = listener;
  }

  /** A thread has one offer at a time, so nothing piles up behind one that is stuck. */
  get free(): boolean {
    return this.serving && !this.retiring && !this.#openOffer;
  }

  /** It may yet start a request. */
  get hasOffer(): boolean {
    return this.#openOffer !== undefined;
  }

  get dead(): boolean {
    return this.#death !== undefined;
  }

  /** The ticket of the request whose code it runs, or ran as it ended. */
  get running(): number {
    return this.#vitals.running;
  }

  /** For how many calls in a row its event loop has stood still. Lifecycle handlers have a time limit of their own. */
  missedPulses(): number {
    const { pulse } = this.#vitals;
    const missed = pulse === this.#lastPulse && this.serving && !this.#inStep;
    this.#lastPulse = pulse;
    return (this.#missedPulses = missed ? this.#missedPulses + 1 : 0);
  }

  async runStep(step: Step): Promise<void> {
    this.#inStep = true;
    try {
      const outcome = await this.#run({ type: 'step', step: step.index });
      this.hasActors = outcome?.hasActors ?? false;
      this.outline ??= outcome?.outline;
    } finally {
      this.#inStep = false;
      this.drain();
    }
  }

  /** The thread has emptied the ring since its last offer, and they must fit in it. */
  offer(requests: Parcel[]): void {
    this.#openOffer = requests;
    for (const request of requests) this.#offers.write(request);
    this.#offers.announce();
  }

  readonly deliver = inBatches<Parcel>(setImmediate, (batch) => {
    const parcels = batch.map(
      ([kind, id, value, bytes]) => [kind, id, value, bytes && detached(bytes)] satisfies Parcel,
    );
    const buffers = parcels.flatMap(([, , , bytes]) => bytes?.buffer ?? []);
    this.#run({ type: 'deliver', parcels }, buffers).catch(this.#die);
  });

  /** Passes on whatever the thread has written. */
  drain(): void {
    this.#output.drain(this.#receive);
  }

  protected override onStart(): void {
    const memory = { offers: this.#offers.memory, output: this.#output.memory, vitals: this.#vitals.memory };
    const piscina = new Piscina<Task, StepOutcome | undefined>({
      filename: ENTRY,
      workerData: { ...this.#setup, ...memory } satisfies ThreadSetup,
      resourceLimits: {
        maxOldGenerationSizeMb: Math.ceil(this.#maxHeap / 2 ** 20),
        maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB,
      },
      // With a minimum, Piscina would replace a dead thread by one that has run no lifecycle handlers.
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Infinity,
      concurrentTasksPerWorker: Number.MAX_SAFE_INTEGER,
      // The default freezes an idle thread's timers and sockets.
      atomics: 'disabled',
      recordTiming: false,
    });
    piscina.on('message', (signal) => this.#hear(signal));
    piscina.on('error', this.#die);
    // An error, where there is one, is reported just after this event, and says more.
    piscina.on('workerDestroy', () => setImmediate(this.#die, new Error('the thread exited')));
    this.#piscina = piscina;
  }

  protected override async onStop(): Promise<void> {
    this.serving = false;
    this.#death ??= new Error('the thread was stopped');
    if (this.#piscina) await finishesWithin(TERMINATION_MS, this.#piscina.destroy());
    this.drain();
  }

  readonly #receive = (parcel: Parcel): void => {
    if (parcel[0] === Kind.Span && parcel[3]) deliverSpan(decode(parcel[3]) as EndedSpan);
    else this.#listener.parcel(parcel, this);
  };

  #hear(signal: unknown): void {
    this.drain();
    if (signal === Signal.OfferClosed && this.#openOffer) {
      const offered = this.#openOffer;
      this.#openOffer = undefined;
      this.#listener.free(offered);
    } else if (signal === Signal.Tainted && !this.tainted) {
      this.tainted = true;
      this.#listener.tainted();
    }
  }

  readonly #die = (cause: unknown): void => {
    if (this.#death) return;
    this.#death = toError(cause);
    this.#listener.died(this, this.#death);
  };

  #run(task: Task, transferList: ArrayBuffer[] = []): Promise<StepOutcome | undefined> {
    if (this.#death || !this.#piscina) return Promise.reject(this.#death ?? new Error('the thread has not started'));
    return this.#piscina.run(task, { transferList });
  }
}
