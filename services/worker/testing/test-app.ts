import type { ActorDefinition, ActorRef } from '../../../shared/app/actor.ts';
import { isApp, type App } from '../../../shared/app/app.ts';
import type { Config } from '../../../shared/config/config.ts';
import { loadConfig, parseConfig } from '../../../shared/config/load.ts';
import { poolSelector } from '../../../shared/config/pool-selector.ts';
import { HttpError, isHttpError } from '../../../shared/http/http-error.ts';
import { PROBLEM_MIME, problemBody } from '../../../shared/http/problem.ts';
import { START_UP } from '../../../shared/lifecycle/phases.ts';
import type { LogEvent } from '../../../shared/logging/events.ts';
import type { Incoming, Outgoing } from '../thread/exchange.ts';
import { discard, isStream } from '../thread/response/body-stream.ts';
import { ApplicationRuntime } from '../thread/runtime.ts';
import { LocalActors } from './local-actors.ts';
import { LogCapture } from './log-capture.ts';
import { shutDown } from './shut-down.ts';
import { buildIncoming, unlessAborted, type TestRequestOptions } from './test-request.ts';
import { TestResponse } from './test-response.ts';

/** What penstock.yaml would say, such as `valves` and `limits`. */
export interface TestSettings extends Record<string, unknown> {
  /** Where relative paths start. The default is the working directory. */
  folder?: string;
}

/**
 * Runs an application in this thread, without a broker, up to the end of RUN.
 *
 * @param source What `defineApp` made, or the path of a penstock.yaml.
 * @example
 * const app = await startApp(shop, { valves: ['tenant'] });
 * const response = await app.request('POST', '/orders', { json: { item: 'tea' } });
 * assert.equal(response.status, 201);
 * await app.stop();
 */
export function startApp(source: App, settings?: TestSettings): Promise<TestApp>;
export function startApp(source: string): Promise<TestApp>;
export async function startApp(source: App | string, settings: TestSettings = {}): Promise<TestApp> {
  if (typeof source === 'string') return TestApp.start(loadConfig(source).config);
  if (!isApp(source)) throw new TypeError('startApp takes what defineApp made, or the path of a penstock.yaml');
  const { folder = process.cwd(), ...input } = settings;
  return TestApp.start(parseConfig(input, { folder }), source);
}

export class TestApp {
  readonly #config: Config;
  readonly #runtime: ApplicationRuntime;
  readonly #capture = new LogCapture();
  readonly #actors: LocalActors;
  #requestCount = 0;
  #stopping: Promise<void> | undefined;

  private constructor(config: Config, app: App | undefined) {
    this.#config = config;
    this.#actors = new LocalActors(config.actors, () => this.#runtime.actorDefinitions);
    this.#runtime = new ApplicationRuntime(config, app, (call) => this.#capture.during(() => this.#actors.route(call)));
  }

  static async start(config: Config, app?: App): Promise<TestApp> {
    const started = new TestApp(config, app);
    try {
      await started.#runtime.start();
      for (const step of START_UP) await started.#capture.during(() => started.#runtime.runStep(step));
      started.#capture.during(() => started.#runtime.logWarnings());
      await started.#capture.during(() => started.#actors.start());
    } catch (error) {
      // The failure to start is the one to tell of.
      await started.stop().catch(() => undefined);
      throw error;
    }
    return started;
  }

  /** The latest 10,000 events of every level. They are not written anywhere. */
  get logs(): readonly LogEvent[] {
    return this.#capture.events;
  }

  /** `target` is a path and query as a client would send them. It rejects only if `options.signal` aborts. */
  async request(anyCaseMethod: string, target: string, options: TestRequestOptions = {}): Promise<TestResponse> {
    options.signal?.throwIfAborted();
    const method = anyCaseMethod.toUpperCase();
    const requestId = `${this.#capture.idPrefix}${++this.#requestCount}`;
    const controller = new AbortController();
    options.signal?.addEventListener('abort', () => controller.abort(options.signal?.reason), { once: true });
    const { maxBodySize } = this.#config.limits;
    const incoming = await buildIncoming(method, target, options, { requestId, maxBodySize, controller });

    const late = new DOMException('The request took too long.', 'TimeoutError');
    const timer = setTimeout(() => controller.abort(late), poolSelector(this.#config)(incoming.head.target).timeout);
    try {
      return new TestResponse(await this.#answer(incoming), requestId, controller);
    } catch (reason) {
      const refusal = reason === late ? new HttpError(504, late.message) : reason;
      if (!isHttpError(refusal)) throw reason;
      const { status, message: detail } = refusal;
      const body = method === 'HEAD' ? null : problemBody({ status, detail, requestId });
      const outgoing = { status, statusText: null, headers: ['Content-Type', PROBLEM_MIME], facts: null, body };
      return new TestResponse(outgoing, requestId, controller);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Calls an actor as an endpoint would. Its state is kept in memory, for as long as this application runs. */
  actor<Own>(type: ActorDefinition<Own>, key: string): ActorRef<Own> {
    return this.#runtime.actor(type, key);
  }

  /** Puts the actors to sleep, and runs SHUTDOWN. */
  stop(): Promise<void> {
    const capture = this.#capture;
    this.#stopping ??= capture.during(() => shutDown(this.#runtime, this.#actors)).finally(() => capture.close());
    return this.#stopping;
  }

  async #answer(incoming: Incoming): Promise<Outgoing> {
    const { signal } = incoming;
    signal.throwIfAborted();
    const answering = Promise.resolve(this.#capture.during(() => this.#runtime.handle(incoming)));
    void answering.then(({ body }) => {
      if (signal.aborted) discard(body);
      else if (isStream(body)) signal.addEventListener('abort', () => discard(body));
    });
    return unlessAborted(answering, signal);
  }
}
