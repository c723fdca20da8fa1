import type { Loggers } from '../answers.ts';
import { call, get } from '../api.ts';
import { html, type Child } from '../dom.ts';
import { button, choice, field, form, LEVELS } from '../forms.ts';
import { live, Outcome, type Visit } from '../live.ts';
import { badge, card, code, muted, table } from '../widgets.ts';

export function loggers({ signal }: Visit): Child[] {
  const outcome = new Outcome();
  const change = (method: string, query: Record<string, string>, done: string): void =>
    outcome.follow(
      'Changing…',
      call(method, 'loggers', query).then(() => done),
    );
  const fields = [
    field('Logger', { name: 'name', placeholder: 'shop.orders, or ROOT', required: '' }),
    choice('Level', 'level', [...LEVELS, 'OFF'], 'DEBUG'),
  ];
  const draw = (answer: Loggers): Child[] => {
    const rows = answer.loggers.map(({ name, configured, override }) => [
      code(name),
      configured ?? 'inherited',
      override && badge(override, 'accent'),
      override && button('Reset', `Reset ${name}`, () => change('DELETE', { name }, `${name} is as configured again.`)),
    ]);
    return [card('Levels', table(['Logger', 'Configured', 'Changed to', 'Actions'], rows, ''))];
  };
  return [
    html('h1', {}, 'Loggers'),
    card(
      'Change a level',
      muted('It holds in every member and thread, through reloads, until it is reset or the whole cluster stops.'),
      form('Set level', fields, ({ name = '', level = '' }) =>
        change('PUT', { name, level }, `${name} is at ${level}.`),
      ),
    ),
    outcome.element,
    live(signal, 1000, () => get<Loggers>('loggers'), draw),
  ];
}
