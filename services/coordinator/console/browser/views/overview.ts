import type { Point, Status } from '../answers.ts';
import { call, get } from '../api.ts';
import { chart } from '../chart.ts';
import { html, type Child } from '../dom.ts';
import { amount, duration } from '../format.ts';
import { button } from '../forms.ts';
import { live, Outcome, type Visit } from '../live.ts';
import { badge, card, code, figure, grid, muted, row, stateBadge, table } from '../widgets.ts';

const PERCENTILES = [
  ['p99', 'warn'],
  ['p95', 'other'],
  ['p50', 'accent'],
] as const;
/** The latest second alone would make the figure jump about. */
const RATE_SECONDS = 5;

export function overview({ signal }: Visit): Child[] {
  const outcome = new Outcome();
  return [
    row(
      html('h1', {}, 'Overview'),
      button('Reload', 'Reload the application', () => outcome.follow('Reloading…', reload())),
    ),
    outcome.element,
    live(
      signal,
      1000,
      () => get<{ points: Point[] }>('series'),
      ({ points }) => [charts(points)],
    ),
    live(
      signal,
      1000,
      () => get<Status>('status'),
      (status) => [cluster(status, outcome)],
    ),
  ];
}

function charts(points: Point[]): HTMLElement {
  const times = points.map(({ at }) => at);
  const recent = points.slice(-RATE_SECONDS);
  const rate = recent.reduce((sum, { requests }) => sum + requests, 0) / (recent.length || 1);
  const errors = points.map((point) => point.errors);
  const p95 = points.findLast(({ requests }) => requests > 0)?.p95 ?? null;
  const latencies = PERCENTILES.map(([name, tone]) => ({
    tone,
    values: points.map((point) => (point.requests > 0 ? point[name] : null)),
  }));
  const legend = row(...PERCENTILES.map(([name, tone]) => badge(name, tone)).reverse());
  return grid(
    card(
      'Requests',
      headline(amount(rate), 'a second'),
      chart('Requests a second', times, [{ tone: 'accent', values: points.map(({ requests }) => requests) }]),
    ),
    card(
      'Latency',
      row(headline(p95 === null ? '–' : duration(p95), 'p95'), legend),
      chart('Latency in milliseconds', times, latencies),
    ),
    card(
      'Errors',
      headline(amount(errors.reduce((sum, count) => sum + count, 0)), 'in five minutes'),
      chart('Errors a second', times, [{ tone: 'bad', values: errors }]),
    ),
  );
}

function headline(value: string, unit: string): HTMLElement {
  return html('p', { class: 'headline' }, value, ' ', html('small', {}, unit));
}

function cluster({ members, leader, snapshot, waitingFor }: Status, outcome: Outcome): HTMLElement {
  const isOnlyWorker = members.filter(({ role, state }) => role === 'worker' && state === 'STARTED').length === 1;
  const confirmDrain = (id: string): void => {
    const warning = isOnlyWorker ? ' It is the only worker: requests fail until another has started.' : '';
    if (confirm(`Drain ${id}? It finishes its requests and exits.${warning}`))
      outcome.follow(`Asking ${id}…`, drain(id));
  };
  const rows = members.map(({ id, role, state, phase, pid, host }) => [
    code(id),
    id === leader ? `${role}, leading` : role,
    stateBadge(state),
    phase,
    figure(`${pid} on ${host}`),
    role === 'worker' && state === 'STARTED' && button('Drain', `Drain ${id}`, () => confirmDrain(id)),
  ]);
  return card(
    'Cluster',
    snapshot !== null && muted(`Configuration snapshot ${snapshot}`),
    waitingFor.length > 0 && html('p', { class: 'notice warn' }, `Waiting for ${waitingFor.join(', ')}`),
    table(['Member', 'Role', 'State', 'Phase', 'Process', 'Actions'], rows, 'No member has been heard yet.'),
  );
}

async function reload(): Promise<string> {
  const { snapshot } = await call<{ snapshot: number }>('POST', 'reload');
  return `Reloaded: snapshot ${snapshot} is active.`;
}

async function drain(worker: string): Promise<string> {
  await call('POST', 'drain', { worker });
  return `${worker} finishes its requests and exits.`;
}
