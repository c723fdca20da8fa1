import type { Span, Trace } from '../answers.ts';
import { get } from '../api.ts';
import { html, type Child } from '../dom.ts';
import { duration } from '../format.ts';
import { live, type Visit } from '../live.ts';
import { badge, card, code, facts, figure, link, muted, row, table, time, type Tone } from '../widgets.ts';

const LISTED = 100;
const INDENT_PX = 14;
const DEEPEST_INDENT = 12;

export function traces({ query: { id }, signal }: Visit): Child[] {
  if (!id) return [html('h1', {}, 'Traces'), live(signal, 2000, () => get<{ traces: Trace[] }>('traces'), list)];
  return [
    row(html('h1', {}, 'Trace ', code(id)), link('Logs of this trace', 'logs', { traceId: id })),
    // Members send their spans apart, so some may be on their way still.
    live(signal, 2000, () => get<{ spans: Span[] }>('traces', { id }), waterfall),
  ];
}

function list(answer: { traces: Trace[] }): Child[] {
  const rows = answer.traces
    .slice(0, LISTED)
    .map(({ traceId, name, startMicros, durationMicros, status }) => [
      time(startMicros / 1000),
      link(name, 'traces', { id: traceId }, traceId),
      status === 'error' ? badge('error', 'bad') : badge('ok', 'good'),
      figure(duration(durationMicros / 1000)),
      code(traceId),
    ]);
  return [
    card(
      'Recent sampled requests',
      table(['Time', 'Request', 'Outcome', 'Took', 'Trace id'], rows, 'No request has been sampled yet.'),
    ),
  ];
}

function waterfall({ spans }: { spans: Span[] }): Child[] {
  const start = Math.min(...spans.map(({ startMicros }) => startMicros));
  const length = Math.max(1, ...spans.map(({ startMicros, durationMicros }) => startMicros + durationMicros - start));
  const lines = Array.from(depthsOf(spans), ([span, depth]) => {
    const name = code(span.status === 'error' ? `${span.name} (failed)` : span.name);
    name.style.paddingLeft = `${Math.min(depth, DEEPEST_INDENT) * INDENT_PX}px`;
    const bar = html('span', { class: `bar ${toneOf(span)}` });
    bar.style.left = `${((span.startMicros - start) / length) * 100}%`;
    bar.style.width = `${(span.durationMicros / length) * 100}%`;
    return html(
      'details',
      { class: 'span' },
      html(
        'summary',
        { 'data-key': span.spanId },
        name,
        html('span', { class: 'track' }, bar),
        figure(duration(span.durationMicros / 1000)),
      ),
      facts([
        ['Starts after', duration((span.startMicros - start) / 1000)],
        ['Member', span.member],
        ['Kind', span.kind],
        ['Error', span.statusMessage],
        ...Object.entries(span.attributes),
      ]),
    );
  });
  return [
    card(
      'Waterfall',
      muted(`${duration(length / 1000)} in all. Open a span for its attributes.`),
      html('div', {}, ...lines),
    ),
  ];
}

/** Every span once, each followed by its children. One whose parent is not among them counts as a root. */
function depthsOf(spans: Span[]): Map<Span, number> {
  const depths = new Map<Span, number>();
  const visit = (span: Span, depth: number): void => {
    if (depths.has(span)) return;
    depths.set(span, depth);
    for (const child of spans) if (child.parentSpanId === span.spanId) visit(child, depth + 1);
  };
  const ids = new Set<string | null>(spans.map(({ spanId }) => spanId));
  for (const span of [...spans.filter(({ parentSpanId }) => !ids.has(parentSpanId)), ...spans]) visit(span, 0);
  return depths;
}

function toneOf({ status, member }: Span): Tone {
  if (status === 'error') return 'bad';
  return member.startsWith('ingress') ? 'accent' : 'other';
}
