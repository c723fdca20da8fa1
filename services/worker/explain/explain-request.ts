import { finishesWithin } from '../../../shared/async.ts';
import type { Config } from '../../../shared/config/config.ts';
import { poolSelector } from '../../../shared/config/pool-selector.ts';
import { START_UP } from '../../../shared/lifecycle/phases.ts';
import { LocalActors } from '../testing/local-actors.ts';
import { shutDown } from '../testing/shut-down.ts';
import { buildIncoming, type TestRequestOptions } from '../testing/test-request.ts';
import { discard } from '../thread/response/body-stream.ts';
import { ApplicationRuntime } from '../thread/runtime.ts';
import { Narrator } from './narrator.ts';

export interface Question extends Pick<TestRequestOptions, 'headers' | 'remoteAddr' | 'secure'> {
  method: string;
  target: string;
}

/**
 * Takes a request through the valves in this thread, up to its endpoint. Valves need what CONFIG sets up, so the phases
 * run that far, but not RUN, where an application starts work of its own. Actors start empty, in memory.
 */
export async function explainRequest(config: Config, question: Question, say: (line: string) => void): Promise<void> {
  const actors: LocalActors = new LocalActors(config.actors, () => runtime.actorDefinitions);
  const runtime = new ApplicationRuntime(config, undefined, actors.route);
  try {
    await runtime.start();
    for (const step of START_UP.filter(({ phase }) => phase !== 'RUN')) {
      if (await finishesWithin(config.phaseTimeout, runtime.runStep(step))) continue;
      throw new Error(`a handler of ${step.stage} ${step.phase} has not finished in time`);
    }
    await actors.start();
    await follow(runtime, config, question, say);
  } finally {
    // The explanation, or the failure to give one, is what to tell of.
    await finishesWithin(config.phaseTimeout, shutDown(runtime, actors)).catch(() => undefined);
  }
}

async function follow(
  runtime: ApplicationRuntime,
  config: Config,
  { method, target, ...options }: Question,
  say: (line: string) => void,
): Promise<void> {
  const controller = new AbortController();
  const circumstances = { requestId: 'explain', maxBodySize: config.limits.maxBodySize, controller };
  const incoming = await buildIncoming(method, target, options, circumstances);
  const pool = poolSelector(config)(incoming.head.target);
  say(`pool ${pool.name}`);

  const narrator = new Narrator(config, say);
  const answering = Promise.resolve(runtime.handle({ ...incoming, tracer: narrator }));
  if (await finishesWithin(pool.timeout, answering)) {
    const outgoing = await answering;
    discard(outgoing.body);
    narrator.conclude(outgoing);
  } else {
    controller.abort(new DOMException('The request took too long.', 'TimeoutError'));
    say(`the pool's timeout passes, and the answer is 504 Gateway Timeout`);
  }
}
