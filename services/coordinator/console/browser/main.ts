import type { Status } from './answers.ts';
import { get, hasToken, LOCKED, useToken } from './api.ts';
import { html, redraw, type Child } from './dom.ts';
import { field, form } from './forms.ts';
import { repeat, type Visit } from './live.ts';
import { application } from './views/application.ts';
import { loggers } from './views/loggers.ts';
import { logs } from './views/logs.ts';
import { members } from './views/members.ts';
import { overview } from './views/overview.ts';
import { statusPage } from './views/status.ts';
import { traces } from './views/traces.ts';
import { badge, card, muted, type Tone } from './widgets.ts';

interface Page {
  name: string;
  title: string;
  view: (visit: Visit) => Child[];
}

const HOME: Page = { name: 'overview', title: 'Overview', view: overview };
const PAGES: Page[] = [
  HOME,
  { name: 'members', title: 'Members', view: members },
  { name: 'application', title: 'Application', view: application },
  { name: 'logs', title: 'Logs', view: logs },
  { name: 'traces', title: 'Traces', view: traces },
  { name: 'loggers', title: 'Loggers', view: loggers },
  { name: 'status', title: 'Status', view: statusPage },
];

const main = part('main');
let leaving = new AbortController();

function part(selector: string): HTMLElement {
  const element = document.querySelector<HTMLElement>(selector);
  if (!element) throw new Error(`the page has no ${selector}`);
  return element;
}

function show(): void {
  leaving.abort();
  leaving = new AbortController();
  const [name, search] = location.hash.slice(1).split(/\?(.*)/s);
  const page = PAGES.find((each) => each.name === name) ?? HOME;
  document.title = `${page.title} · Penstock`;
  redraw(
    part('nav'),
    PAGES.map((each) =>
      html(
        'a',
        { href: `#${each.name}`, 'data-key': each.name, ...(each === page && { 'aria-current': 'page' }) },
        each.title,
      ),
    ),
  );
  redraw(main, page.view({ query: Object.fromEntries(new URLSearchParams(search)), signal: leaving.signal }));
  repeat(leaving.signal, 2000, showPhase);
}

async function showPhase(): Promise<void> {
  const status = await get<Status>('status').catch(() => undefined);
  if (!status) setPhase(leaving.signal.aborted ? 'Locked' : 'No answer', 'bad');
  else setPhase(`Phase ${status.phase}`, status.phase === 'RUN' ? 'good' : 'warn');
}

function setPhase(text: string, tone: Tone): void {
  const phase = part('#phase');
  if (phase.textContent !== text) phase.replaceChildren(badge(text, tone));
}

function askForToken(): void {
  if (leaving.signal.aborted) return;
  leaving.abort();
  // A header can carry nothing else.
  const input = field('Admin token', { name: 'token', type: 'password', required: '', pattern: '[ -~\\xA0-\\xFF]+' });
  const signIn = form('Sign in', [input], ({ token = '' }) => {
    useToken(token.trim());
    show();
  });
  const refusal = hasToken() && html('p', { class: 'notice bad', role: 'alert' }, 'That token was refused.');
  redraw(main, [card('Sign in', muted('This coordinator needs its PENSTOCK_ADMIN_TOKEN.'), refusal, signIn)]);
  input.focus();
}

addEventListener(LOCKED, askForToken);
addEventListener('hashchange', () => {
  show();
  if (document.activeElement === document.body) main.focus();
});
show();
