import { parentPort } from 'node:worker_threads';
import { oncePerTurn } from '../../../../shared/async.ts';
import type { Config } from '../../../../shared/config/config.ts';
import { restoreConfig } from '../../../../shared/config/snapshot.ts';
import { toError } from '../../../../shared/errors.ts';
import { IdTable } from '../../../../shared/id-table.ts';
import { RUNNING, stepAt, type Step } from '../../../../shared/lifecycle/phases.ts';
import { encodeLogEvent, type LogEvent } from '../../../../shared/logging/events.ts';
import { getLogger } from '../../../../shared/logging/logger.ts';
import { routeLogs, STDOUT } from '../../../../shared/logging/routing.ts';
import { refusal, type ActorRoute } from '../../../../shared/protocol/actor-call.ts';
import { encode } from '../../../../shared/protocol/codec.ts';
import { AbortReason, isFinal, Kind, type Parcel } from '../../../../shared/protocol/parcels.ts';
import { collectSpentChunks } from '../../../../shared/protocol/spent-chunks.ts';
import { currentScope } from '../../../../shared/request-scope.ts';
import { registerTracing } from '../../../../shared/telemetry/api/register.ts';
import { routeSpans } from '../../../../shared/telemetry/span.ts';
import type { ActorLink } from '../../actors/actor-link.ts';
import { nameOf } from '../../pool/job.ts';
import { Ring } from '../../pool/ring.ts';
import { Signal, type StepOutcome, type Task, type ThreadSetup } from '../../pool/tasks.ts';
import { Tickets } from '../../pool/tickets.ts';
import { NOBODY, Vitals } from '../../pool/vitals.ts';
import { ApplicationRuntime } from '../runtime.ts';
import { HostedRequest } from './hosted-request.ts';
import { showVitalSigns } from './vital-signs.ts';

const log = getLogger('penstock.worker');

/** Connects the application in this thread to its worker: offers and tasks come in, and parcels go out. */
export class ThreadHost {
  readonly #setup: ThreadSetup;
  readonly #config: Config;
  readonly #runtime: ApplicationRuntime;
  readonly #tickets: Tickets | null;
  readonly #output: Ring;
  readonly #vitals: Vitals;
  readonly #requests = new IdTable<HostedRequest>();
  #actors: ActorLink | undefined;
  #offerOpen = false;
  #reachedRun = false;

  constructor(setup: ThreadSetup) {
    this.#setup = setup;
    this.#config = restoreConfig(setup.snapshot, { needs: [] });
    this.#runtime = new ApplicationRuntime(this.#config, undefined, this.#route);
    this.#tickets = setup.tickets && new Tickets(setup.tickets);
    this.#output = new Ring(setup.output);
    this.#vitals = new Vitals(setup.vitals);
    routeSpans((span) => this.#write([Kind.Span, 0, 0, encode(span)]));
    registerTracing(this.#config.app);
  }

  run(task: Task): Promise<StepOutcome | undefined> | undefined {
    if (task.type === 'step') return this.#runStep(stepAt(task.step));
    for (const parcel of task.parcels) {
      collectSpentChunks(parcel);
      // The listeners of a request's signal run outside its scope.
      this.#vitals.enter(parcel[1]);
      this.#requests.get(parcel[1])?.receive(parcel);
    }
    this.#vitals.enter(NOBODY);
    return undefined;
  }

  async #runStep(step: Step): Promise<StepOutcome> {
    const isFirst = step.phase === 'LOAD' && step.stage === 'before';
    if (isFirst) routeLogs({ settings: this.#config.logging, origin: this.#setup.name, send: this.#log });
    if (step.phase === 'RUN') this.#reachedRun = true;
    const runHandlers = (): Promise<void> => this.#runtime.runStep(step);
    await (this.#actors ? this.#actors.runStep(step, runHandlers) : runHandlers());
    if (isFirst && this.#setup.name.endsWith('/default-1')) this.#runtime.logWarnings();
    if (isFirst && this.#runtime.actorDefinitions.length > 0) await this.#linkToActors();
    if (step === RUNNING) this.#beginToServe();
    if (step.phase === 'SHUTDOWN' && step.stage === 'after') routeLogs(null);
    return { hasActors: this.#actors !== undefined, outline: isFirst ? this.#runtime.outline : undefined };
  }

  /** Until now an uncaught error has ended the thread, and so failed its start. */
  #beginToServe(): void {
    process.on('uncaughtException', this.#survive);
    if (!this.#tickets) return;
    showVitalSigns(this.#vitals);
    const offers = new Ring(this.#setup.offers);
    offers.onAnnouncement(() => this.#takeOffer(offers));
  }

  /** Node.js calls this in the scope of the code that threw, or that made the rejected promise. */
  readonly #survive = (thrown: unknown, origin: NodeJS.UncaughtExceptionOrigin): void => {
    const scope = currentScope();
    const request = this.#requests.get(scope?.ticket ?? NOBODY);
    const what = origin === 'unhandledRejection' ? 'unhandled rejection' : 'uncaught exception';
    const owner = scope?.requestId ? `code left by request ${scope.requestId}` : 'code of no request';
    log.error('{} in {}', what, request ? nameOf(request.head) : owner, toError(thrown));
    parentPort?.postMessage(Signal.Tainted);
    request?.fail();
  };

  /** What Penstock says of a start must be seen even if the log sink never runs. */
  readonly #log = (event: LogEvent): void => {
    if (!this.#reachedRun && event.logger.startsWith('penstock.')) STDOUT.send(event);
    else this.#write([Kind.Log, 0, 0, encodeLogEvent(event)]);
  };

  /** The NATS client is loaded only here, so a thread of an application without actors does without it. */
  async #linkToActors(): Promise<void> {
    const { ActorLink } = await import('../../actors/actor-link.ts');
    const link = new ActorLink(this.#setup.name, this.#setup.nats);
    await link.start();
    if (!this.#tickets) {
      const { Residence } = await import('../../actors/residence.ts');
      const report = (bytes: Uint8Array | null): void => this.#write([Kind.Report, 0, 0, bytes]);
      const definitions = this.#runtime.actorDefinitions;
      link.house(await Residence.create(link, { definitions, settings: this.#config.actors, report }));
    }
    this.#actors = link;
  }

  readonly #route: ActorRoute = (call) =>
    this.#actors?.route(call) ?? Promise.resolve(refusal(503, 'No actor is running.'));

  /**
   * Each request gets an immediate of its own, so it runs until it waits for something real before the next is
   * claimed. If it computes for long, the rest of the offer is still there for other threads.
   */
  #takeOffer(offers: Ring): void {
    this.#offerOpen = true;
    offers.drain((request) => setImmediate(this.#claim, request));
    setImmediate(() => {
      this.#offerOpen = false;
      parentPort?.postMessage(Signal.OfferClosed);
    });
  }

  readonly #claim = ([, ticket, deadline, bytes]: Parcel): void => {
    if (!bytes || !this.#tickets?.claim(ticket, this.#setup.number)) return;
    if (Date.now() >= deadline) {
      this.#write([Kind.Abort, ticket, AbortReason.Deadline, null]);
      return;
    }
    // A long offer keeps the timer of the pulse waiting.
    this.#vitals.beat();
    this.#vitals.enter(ticket);
    const request = new HostedRequest(ticket, bytes, this.#answer);
    this.#requests.set(ticket, request);
    request.run(this.#runtime);
  };

  readonly #answer = (parcel: Parcel): void => {
    if (isFinal(parcel)) this.#requests.delete(parcel[1]);
    this.#write(parcel);
  };

  #write(parcel: Parcel): void {
    this.#output.write(parcel, wakeWorker);
    // The end of an offer wakes the worker anyway.
    if (!this.#offerOpen) wakeWorkerSoon();
  }
}

function wakeWorker(): void {
  parentPort?.postMessage(Signal.Output);
}

const wakeWorkerSoon = oncePerTurn(wakeWorker);
