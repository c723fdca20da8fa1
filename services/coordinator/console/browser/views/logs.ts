import type { AccessEvent, ApplicationEvent, Logs, Trace } from '../answers.ts';
import { get } from '../api.ts';
import { html, type Child } from '../dom.ts';
import { duration } from '../format.ts';
import { choice, field, form, LEVELS } from '../forms.ts';
import { live, type Visit } from '../live.ts';
import { addressOf, badge, card, code, facts, figure, link, muted, table, time, type Tone } from '../widgets.ts';

const LEVEL_TONES: Record<string, Tone> = { INFO: 'accent', WARN: 'warn', ERROR: 'bad' };
const STATUS_TONES: Record<number, Tone> = { 2: 'good', 4: 'warn', 5: 'bad' };
const SUMMARY_LENGTH = 200;

export function logs({ query, signal }: Visit): Child[] {
  const input = (label: string, name: string, placeholder = ''): HTMLElement =>
    field(label, { name, placeholder, value: query[name] ?? '' });
  const fields = [
    input('Text', 'text'),
    choice('Kind', 'kind', ['', 'access', 'application'], query.kind),
    input('Status', 'status', '404, 5xx'),
    input('Path', 'path', '/orders/*'),
    choice('Level', 'level', ['', ...LEVELS], query.level),
    input('Logger', 'logger'),
    input('Since', 'since', '15m'),
    input('Until', 'until'),
    input('Request id', 'requestId'),
    input('Trace id', 'traceId'),
  ];
  let search = new AbortController();
  const find = (filters: Record<string, string>): HTMLElement => {
    search.abort();
    search = new AbortController();
    // A filter may make the database scan, so only the unfiltered list is asked for again and again.
    const follows = Object.keys(filters).every((name) => name === 'kind');
    return events(AbortSignal.any([signal, search.signal]), follows ? 2000 : Infinity, 'Events', filters);
  };
  const results = html('div', {}, find(query));
  const submit = (filters: Record<string, string>): void => {
    history.replaceState(null, '', addressOf('logs', filters));
    results.replaceChildren(find(filters));
  };
  return [html('h1', {}, 'Logs'), card('Search', form('Search', fields, submit)), results];
}

export function events(
  signal: AbortSignal,
  pauseMs: number,
  title: string,
  filters: Record<string, string>,
): HTMLElement {
  const load = (): Promise<[Logs, { traces: Trace[] }]> =>
    Promise.all([get<Logs>('logs', filters), get<{ traces: Trace[] }>('traces')]);
  return live(signal, pauseMs, load, ([page, { traces }]) => {
    const kept = new Set(traces.map(({ traceId }) => traceId));
    const rows = page.events
      .toReversed()
      .map((event) => [
        time(event.time),
        ...(event.kind === 'access' ? accessCells(event) : applicationCells(event)),
        event.traceId !== null &&
          kept.has(event.traceId) &&
          link('Trace', 'traces', { id: event.traceId }, `trace ${event.kind} ${event.id}`),
      ]);
    const more = page.more && muted(`These are the latest ${rows.length}. Narrow the search to see earlier ones.`);
    return [
      card(title, table(['Time', 'Outcome', 'Event', 'Took or logger', 'Trace'], rows, 'No event matches.'), more),
    ];
  });
}

function accessCells(event: AccessEvent): Child[] {
  const { status, request, durationMs, remoteAddr, user, bytes } = event;
  return [
    status !== null && badge(String(status), STATUS_TONES[Math.floor(status / 100)]),
    details(event, request ?? '', [
      ['Client', remoteAddr],
      ['User', user],
      ['Bytes', bytes],
    ]),
    durationMs !== null && figure(duration(durationMs)),
  ];
}

function applicationCells(event: ApplicationEvent): Child[] {
  const { level, message, logger, thread, mdc, stack } = event;
  return [
    badge(level, LEVEL_TONES[level]),
    details(event, message, [['Thread', thread], ...Object.entries(mdc), ['Error', stack.join('\n')]]),
    figure(logger),
  ];
}

function details(event: AccessEvent | ApplicationEvent, text: string, more: [string, unknown][]): HTMLElement {
  const [line = ''] = text.slice(0, SUMMARY_LENGTH).split('\n');
  const isCut = line !== text;
  return html(
    'details',
    {},
    html('summary', { 'data-key': `${event.kind} ${event.id}` }, code(isCut ? `${line}…` : line)),
    facts([
      ['In full', isCut ? text : null],
      ['Time', event.time],
      ['Request id', event.requestId],
      ['Trace id', event.traceId],
      ['Worker', event.worker],
      ...more,
    ]),
  );
}
