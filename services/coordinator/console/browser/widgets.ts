import { html, type Child } from './dom.ts';
import { clock } from './format.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'accent' | 'other' | 'plain';

export function badge(text: string, tone: Tone = 'plain'): HTMLElement {
  return html('span', { class: `badge ${tone}` }, text);
}

export function stateBadge(state: string): HTMLElement {
  if (state === 'STARTED') return badge(state, 'good');
  return badge(state, state === 'FAILED' ? 'bad' : 'warn');
}

export function code(text: string): HTMLElement {
  return html('code', {}, text);
}

export function muted(text: string): HTMLElement {
  return html('p', { class: 'muted' }, text);
}

export function figure(text: string): HTMLElement {
  return html('span', { class: 'figure' }, text);
}

export function time(at: string | number): HTMLElement {
  const date = new Date(at);
  return html('time', { datetime: date.toISOString(), title: date.toISOString() }, clock(date));
}

export function row(...children: Child[]): HTMLElement {
  return html('div', { class: 'row' }, ...children);
}

export function grid(...children: Child[]): HTMLElement {
  return html('div', { class: 'grid' }, ...children);
}

export function card(title: string, ...children: Child[]): HTMLElement {
  return html('section', { class: 'card', 'aria-label': title }, html('h2', {}, title), ...children);
}

export function link(text: string, page: string, query: Record<string, string>, key = text): HTMLElement {
  return html('a', { href: addressOf(page, query), 'data-key': key }, text);
}

export function addressOf(page: string, query: Record<string, string>): string {
  return `#${page}?${new URLSearchParams(query).toString()}`;
}

export function table(headings: string[], rows: Child[][], whenEmpty: string): HTMLElement {
  if (rows.length === 0) return muted(whenEmpty);
  const head = html('tr', {}, ...headings.map((heading) => html('th', { scope: 'col' }, heading)));
  const body = rows.map((cells) => html('tr', {}, ...cells.map((cell) => html('td', {}, cell))));
  return html('table', {}, html('thead', {}, head), html('tbody', {}, ...body));
}

/** Names and values, without those that have no value. */
export function facts(entries: [name: string, value: unknown][]): HTMLElement {
  const known = entries.filter(([, value]) => (value ?? '') !== '');
  return html(
    'dl',
    {},
    ...known.flatMap(([name, value]) => [html('dt', {}, name), html('dd', {}, code(String(value)))]),
  );
}
