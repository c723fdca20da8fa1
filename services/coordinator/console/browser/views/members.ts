import type { ComponentTree, Member, Status } from '../answers.ts';
import { get } from '../api.ts';
import { html, type Child } from '../dom.ts';
import { live, type Visit } from '../live.ts';
import { card, code, grid, muted, row, stateBadge } from '../widgets.ts';

export function members({ signal }: Visit): Child[] {
  return [
    html('h1', {}, 'Members'),
    live(
      signal,
      1000,
      () => get<Status>('status'),
      (status) => [grid(...status.members.map(member))],
    ),
  ];
}

function member({ id, host, pid, state, components }: Member): HTMLElement {
  return card(
    id,
    row(muted(`Process ${pid} on ${host}`), stateBadge(state)),
    html('ul', { class: 'tree' }, ...components.children.map(branch)),
  );
}

function branch({ name, state, children }: ComponentTree): HTMLElement {
  return html(
    'li',
    {},
    row(code(name), stateBadge(state)),
    children.length > 0 && html('ul', {}, ...children.map(branch)),
  );
}
