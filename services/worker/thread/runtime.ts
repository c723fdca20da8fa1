import type { ActorDefinition, ActorLookup } from '../../../shared/app/actor.ts';
import type { App } from '../../../shared/app/app.ts';
import { finishesWithin } from '../../../shared/async.ts';
import type { Config } from '../../../shared/config/config.ts';
import { messageOf } from '../../../shared/errors.ts';
import { HttpError } from '../../../shared/http/http-error.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { PhaseHandlers, stepOf, type Step } from '../../../shared/lifecycle/phases.ts';
import { loadApp } from '../../../shared/loader/load-app.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import type { ActorRoute } from '../../../shared/protocol/actor-call.ts';
import { runInScope } from '../../../shared/request-scope.ts';
import type { ApplicationOutline } from '../pool/tasks.ts';
import { ActorCaller, NO_ORIGIN } from './actors/caller.ts';
import { assemble, type Assembly } from './assemble.ts';
import type { Incoming, Outgoing } from './exchange.ts';
import { Transaction, type Completion } from './pipeline/transaction.ts';
import type { Stage } from './pipeline/valve-call.ts';
import type { ValveEntry } from './pipeline/valve-entries.ts';
import { cleanUpsDone } from './request/clean-up.ts';
import { ServerRequest } from './request/request.ts';

const DESTROY_VALVES = stepOf('on', 'SHUTDOWN');
const CLEAN_UP_MS = 5000;

/** An application in one thread: it follows the cluster's phases, and turns requests into answers. */
export class ApplicationRuntime extends Component {
  readonly #config: Config;
  readonly #app: App | undefined;
  readonly #phases = new PhaseHandlers();
  readonly #initialised: ValveEntry[] = [];
  readonly #caller: ActorCaller;
  #actorDefinitions: readonly ActorDefinition[] = [];
  #endpoints: App['endpoints'] = [];
  #warnings: readonly string[] = [];
  #loading: Promise<void> | undefined;
  /** Set once every valve is initialised. */
  #pipeline: Stage | undefined;

  /** Without `app`, it loads the module that the configuration names. Calls to actors go through `route`. */
  constructor(config: Config, app?: App, route?: ActorRoute) {
    super('application');
    this.#config = config;
    this.#app = app;
    this.#caller = new ActorCaller(config.actors, route);
  }

  /** The application's and its configured valves'. Empty until the first step of LOAD has run. */
  get actorDefinitions(): readonly ActorDefinition[] {
    return this.#actorDefinitions;
  }

  get outline(): ApplicationOutline {
    const routes = this.#endpoints.map(({ method, url }) => ({ method, url }));
    return { routes, actors: this.#actorDefinitions.map(({ name }) => name) };
  }

  /** For calls that no request has caused. */
  get actor(): ActorLookup {
    return this.#caller.lookup(NO_ORIGIN);
  }

  /** Every thread has the same warnings from its valves, so its owner decides whether it logs them. */
  logWarnings(): void {
    for (const warning of this.#warnings) getLogger('penstock.pipeline').warn('{}', warning);
  }

  async runStep(step: Step): Promise<void> {
    if (step.phase !== 'SHUTDOWN') {
      await (this.#loading ??= this.#load());
      return this.#phases.run(step);
    }
    // A failure to load has been reported by the step that met it.
    await this.#loading?.catch(() => undefined);
    // The onFinish callbacks of the last requests may need what the handlers are about to close.
    if (step.stage === 'before') await finishesWithin(CLEAN_UP_MS, cleanUpsDone());
    try {
      if (step.index === DESTROY_VALVES.index) await this.#destroyValves();
    } finally {
      await this.#phases.run(step);
    }
  }

  /** Never throws or rejects: every failure becomes an answer. */
  handle(incoming: Incoming, ticket?: number): Outgoing | Promise<Outgoing> {
    const { requestId, trace } = incoming.head;
    return runInScope({ requestId, trace, ticket, mdc: undefined }, () => this.#transact(incoming));
  }

  #transact(incoming: Incoming): Outgoing | Promise<Outgoing> {
    const transaction = new Transaction(incoming);
    let completion: Completion;
    try {
      if (!this.#pipeline) throw new HttpError(503, 'The application is not running.');
      transaction.request = new ServerRequest(incoming, this.#config, this.#caller);
      completion = this.#pipeline(transaction, transaction.request, transaction.draft);
    } catch (error) {
      completion = transaction.fail(error, transaction.draft, 'the pipeline');
    }
    if (!completion) return transaction.finish();
    return completion.then(
      () => transaction.finish(),
      async (error: unknown) => {
        await transaction.fail(error, transaction.draft, 'the pipeline');
        return transaction.finish();
      },
    );
  }

  protected override onStop(): Promise<void> {
    return this.#destroyValves();
  }

  async #load(): Promise<void> {
    const app = this.#app ?? (await loadApp(this.#config.app));
    const assembly = await assemble(this.#config, app, this.#caller);
    if (assembly.mistakes.length > 0) throw new Error(assembly.mistakes.join('\n'));
    this.#actorDefinitions = assembly.actors;
    this.#endpoints = app.endpoints;
    this.#warnings = assembly.warnings;
    await app.lifecycle?.(this.#phases);
    this.#phases.on('CONFIG', () => this.#initialiseValves(assembly));
  }

  async #initialiseValves({ valves, pipeline }: Assembly): Promise<void> {
    for (const entry of valves) {
      try {
        await entry.valve.initialise?.(entry.context);
      } catch (cause) {
        throw new Error(`valve '${entry.name}' failed to initialise: ${messageOf(cause)}`, { cause });
      }
      this.#initialised.push(entry);
    }
    this.#pipeline = pipeline;
  }

  /** One that fails does not keep the others from their turn. */
  async #destroyValves(): Promise<void> {
    this.#pipeline = undefined;
    let failure: Error | undefined;
    for (const { name, valve } of this.#initialised.splice(0).reverse()) {
      try {
        await valve.destroy?.();
      } catch (cause) {
        failure ??= new Error(`valve '${name}' failed to be destroyed: ${messageOf(cause)}`, { cause });
      }
    }
    if (failure) throw failure;
  }
}
