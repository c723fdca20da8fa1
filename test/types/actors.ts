// Checked by `tsc`, and never run.
import { defineActor, defineApp, defineValve, endpoint } from 'penstock';
import { startApp } from 'penstock/testing';
import { typeOf } from './type-of.ts';

const counter = defineActor({
  name: 'counter',
  initial: () => ({ total: 0 }),
  activate: ({ state }) => typeOf(state.total).is<number>(),
  migrate: (stored) => ({ total: Number(stored) }),
  methods: {
    add: ({ state }, by: number) => (state.total += by),
    since: async ({ key }, from?: Date) => Promise.resolve({ key, from }),
    // @ts-expect-error: the state has no such member.
    other: ({ state }) => typeOf(state.other),
  },
});

const relay = defineActor({
  name: 'relay',
  initial: () => null,
  methods: { pass: ({ actor, key }) => actor(counter, key).add(1) },
});

const adding = endpoint({
  method: 'POST',
  url: '/counters/{id}',
  async process({ params, actor }) {
    const one = actor(counter, params.id);
    await typeOf(one.add(1)).is<Promise<number>>();
    typeOf(await one.since()).is<{ key: string; from: Date | undefined }>();
    typeOf(await actor(relay, 'a').pass()).is<number>();
    // @ts-expect-error: it takes a number.
    await one.add('1');
    // @ts-expect-error: there is no such method.
    typeOf(one.subtract);
    // @ts-expect-error: a key is a string.
    actor(counter, 1);
  },
});

const counting = defineValve({
  name: 'counting',
  actors: [counter],
  async invoke(request, _response, next) {
    typeOf(await request.actor(counter, request.path).add(1)).is<number>();
    return next();
  },
});

const app = await startApp(defineApp({ actors: [counter, relay], valves: [counting], endpoints: [adding] }));
typeOf(await app.actor(counter, 'a').add(1)).is<number>();
