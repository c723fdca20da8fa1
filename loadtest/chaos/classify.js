/** `allowed` is a loss that the docs admit: the rows that an ingress held when it was killed. */
export const CLASSES = ['ok', 'refused', 'unknown', 'allowed', 'lost', 'doubled'];

/** An outbox sends after 100 ms. The rest is for JetStream's acknowledgement on a busy machine. */
export const OUTBOX_WINDOW_MS = 1000;
/** How long after a fault its effects may last: to reconnect, to replace a process, or for a request to time out. */
export const AFTERMATH_MS = 6000;

const HOLDS_EVENTS_BACK = new Set(['kill-nats', 'freeze-nats', 'stop-nats', 'freeze-ingress']);
const MAY_HAVE_RUN = new Set([500, 502, 504]);

/**
 * Gives `{ subject, verdict, why, request }` for each request, for its row, and for its write to an actor.
 * `runs` and `writes` hold a request's number for each time that it happened; `rows` are `{ number, status }`.
 */
export function classify({ requests, runs, rows, writes, faults }) {
  const runsOf = groupBy(runs, (number) => number);
  const writesOf = groupBy(writes, (number) => number);
  const rowsOf = groupBy(rows, ({ number }) => number);
  const windows = lossWindows(faults);
  return requests.flatMap((request) => {
    const verdicts = {
      request: judgeRequest(request, runsOf(request).length, faults),
      row: judgeRow(request, rowsOf(request), windows),
      ...(request.work === 'increment' && { 'actor write': judgeWrite(request, writesOf(request).length) }),
    };
    return Object.entries(verdicts).map(([subject, [verdict, why]]) => ({ subject, verdict, why, request }));
  });
}

export const isFailure = ({ verdict }) => verdict === 'lost' || verdict === 'doubled';

export function faultsNear({ sentAt, endedAt }, faults) {
  return faults.filter((fault) => fault.beganAt <= endedAt && sentAt <= fault.endedAt + AFTERMATH_MS);
}

const neverConnected = ({ error }) => error === 'ECONNREFUSED';
const wasRefused = (request) => request.status === 503 || neverConnected(request);

function judgeRequest(request, runs, faults) {
  const { method, status, error, echo, number } = request;
  if (runs > (method === 'GET' ? 2 : 1)) return ['doubled', `a ${method} ran ${runs} times`];
  if (wasRefused(request)) {
    // Its client will rightly send it again.
    return method === 'POST' && runs > 0 ? ['doubled', 'a POST was refused, and ran'] : ['refused'];
  }
  if (status === 200) {
    if (echo !== number) return ['lost', "it got another request's answer"];
    return runs > 0 ? ['ok'] : ['lost', 'it was answered, and never ran'];
  }
  if (error === 'ABORT_ERR') return ['lost', 'it was never answered'];
  if (status && !MAY_HAVE_RUN.has(status)) return ['lost', `it got a ${status}`];
  const explained = faultsNear(request, faults).some(({ harmless }) => !harmless);
  return explained ? ['unknown'] : ['lost', `it failed with ${status ?? error}, and no fault explains that`];
}

function judgeRow(request, rows, windows) {
  const { status, sentAt, endedAt } = request;
  if (rows.length > 1) return ['doubled', `it has ${rows.length} rows`];
  if (rows.length === 1) {
    return status && rows[0].status !== status ? ['lost', `its row says ${rows[0].status}, not ${status}`] : ['ok'];
  }
  if (neverConnected(request)) return ['refused'];
  if (!status) return ['unknown'];
  const held = windows.some(({ from, to }) => sentAt <= to && endedAt >= from);
  return held ? ['allowed'] : ['lost', 'it was answered, and has no row'];
}

function judgeWrite(request, writes) {
  if (writes > 1) return ['doubled', `it was applied ${writes} times`];
  if (request.status === 200) return writes === 1 ? ['ok'] : ['lost', 'it was acknowledged, and is not in the state'];
  if (wasRefused(request)) return writes === 0 ? ['refused'] : ['doubled', 'it was refused, and is in the state'];
  return ['unknown'];
}

/** When the events of an ingress that ended were still in its memory: lately, or since it could last send them. */
function lossWindows(faults) {
  const outages = faults.filter(({ name }) => HOLDS_EVENTS_BACK.has(name)).sort((a, b) => b.beganAt - a.beganAt);
  return faults.flatMap(({ name, beganAt, endedAt }) => {
    // One that is stopped in good order loses events only if NATS is away for as long as it tries.
    const gaveUp =
      name === 'stop-ingress' && outages.some((away) => away.beganAt <= endedAt && away.endedAt >= endedAt);
    if (name !== 'kill-ingress' && !gaveUp) return [];
    let from = beganAt;
    for (const away of outages) if (away.beganAt < from && from <= away.endedAt + AFTERMATH_MS) from = away.beganAt;
    return [{ from: from - OUTBOX_WINDOW_MS, to: endedAt }];
  });
}

function groupBy(items, numberOf) {
  const groups = [];
  for (const item of items) (groups[numberOf(item)] ??= []).push(item);
  return ({ number }) => groups[number] ?? [];
}
