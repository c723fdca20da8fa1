import type { Pipeline, Status } from '../answers.ts';
import { get } from '../api.ts';
import { html, type Child } from '../dom.ts';
import { duration } from '../format.ts';
import { live, type Visit } from '../live.ts';
import { badge, card, code, grid, table } from '../widgets.ts';

export function application({ signal }: Visit): Child[] {
  const load = (): Promise<[Pipeline, Status]> => Promise.all([get<Pipeline>('pipeline'), get<Status>('status')]);
  return [
    html('h1', {}, 'Application'),
    live(signal, 2000, load, ([pipeline, status]) => [
      valves(pipeline),
      grid(routes(pipeline), html('div', { class: 'stack' }, ...actors(pipeline, status), pools(pipeline))),
    ]),
  ];
}

function valves(pipeline: Pipeline): HTMLElement {
  const named = pipeline.valves.map(({ name, hosts = [], paths = [] }) => {
    const scope = [...hosts, ...paths].join(', ');
    return badge(scope ? `${name} (${scope})` : name, 'accent');
  });
  const stages = [badge('ingress'), ...named, badge('endpoint')];
  return card('Pipeline', html('ol', { class: 'pipeline' }, ...stages.map((stage) => html('li', {}, stage))));
}

function routes(pipeline: Pipeline): HTMLElement {
  const rows = pipeline.routes.map(({ method, url }) => [
    badge(method, method === 'GET' ? 'accent' : 'other'),
    code(url),
  ]);
  return card('Routes', table(['Method', 'URL'], rows, 'The application has no endpoints.'));
}

function pools(pipeline: Pipeline): HTMLElement {
  const rows = pipeline.pools.map(({ name, paths, threads, timeout }) => [
    code(name),
    paths.length > 0 ? code(paths.join(', ')) : 'all others',
    String(threads),
    duration(timeout),
  ]);
  return card('Pools', table(['Pool', 'Paths', 'Threads a worker', 'Timeout'], rows, 'There are no pools.'));
}

function actors(pipeline: Pipeline, { members }: Status): Child[] {
  const awake = new Map(pipeline.actors.map((type) => [type, 0]));
  for (const [type, count] of members.flatMap((member) => Object.entries(member.actors?.activations ?? {}))) {
    awake.set(type, (awake.get(type) ?? 0) + count);
  }
  const rows = Array.from(awake, ([type, count]) => [code(type), count.toLocaleString('en')]);
  const failing = members
    .flatMap((member) => member.actors?.failing ?? [])
    .map(({ actor, failures, message }) => [code(actor), String(failures), code(message)]);
  return [
    card('Actors', table(['Type', 'Awake'], rows, 'The application has no actors.')),
    failing.length > 0 && card('Actors that cannot be activated', table(['Actor', 'Failures', 'Cause'], failing, '')),
  ];
}
