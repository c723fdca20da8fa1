import type { Request } from '../../../../shared/app/request.ts';
import { inSpan } from './stage-span.ts';
import type { Completion } from './transaction.ts';
import { ValveCall, type Link, type Stage } from './valve-call.ts';
import type { ValveEntry } from './valve-entries.ts';

const MAX_RESTARTS = 10;

/** Joins the valves, in their order, in front of `end`. */
export function chain(valves: readonly ValveEntry[], end: Stage): Stage {
  const restart: Stage = (transaction, request, response) => {
    if (++transaction.restarts > MAX_RESTARTS) {
      const loop = new Error(`valves restarted the request more than ${MAX_RESTARTS} times`);
      return transaction.fail(loop, response, 'the pipeline');
    }
    transaction.tracer?.restarted(request);
    return first(transaction, request, response);
  };
  /** Puts the guards that are listed before `place` in front of `stage`. Nothing skips a guard. */
  const guarded = (stage: Stage, place: number): Stage =>
    valves
      .slice(0, place)
      .reduceRight((rest, entry, index) => (entry.guard ? guardStage(entry, index, rest, restart) : rest), stage);

  const last = guarded(end, valves.length);
  const [first] = valves.reduceRight<[Stage, Stage]>(
    ([rest, afterNext], entry, index) => {
      if (entry.guard) return [rest, afterNext];
      const stage = valveStage(entry, index, { rest, afterNext, restart });
      return [entry.onlyRewrites ? stage : guarded(stage, index), rest];
    },
    [last, last],
  );
  return first;
}

function guardStage(entry: ValveEntry, index: number, rest: Stage, restart: Stage): Stage {
  const judge = valveStage({ ...entry, rerun: true }, index, { rest, afterNext: rest, restart });
  return (transaction, request, response) => {
    const guarded = (transaction.guarded ??= []);
    const seen = [request.method, request.serverName, request.path, request.user];
    const unchanged = guarded[index]?.every((value, at) => value === seen[at]);
    guarded[index] = seen;
    return (unchanged ? rest : judge)(transaction, request, response);
  };
}

function valveStage(entry: ValveEntry, index: number, ways: Omit<Link, 'label'>): Stage {
  const { name, listedAt, valve, rerun, exemption } = entry;
  const link: Link = { label: `valve '${name}'`, ...ways };
  const { rest } = ways;
  const runInSpan = (call: ValveCall, request: Request): Completion =>
    inSpan(request, `valve ${name}`, { 'penstock.valve': name }, () => call.run(valve));
  return (transaction, request, response) => {
    const entered = (transaction.entered ??= []);
    if (entered[index] && !rerun) return rest(transaction, request, response);
    const reason = exemption?.(request);
    if (listedAt !== undefined) transaction.tracer?.reachedValve(request, listedAt, reason);
    if (reason !== undefined) return rest(transaction, request, response);
    entered[index] = true;
    const call = new ValveCall(link, transaction, request, response);
    return request.trace.audience ? runInSpan(call, request) : call.run(valve);
  };
}
