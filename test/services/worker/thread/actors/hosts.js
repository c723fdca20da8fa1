import { defineActor } from 'penstock';
import { ActorCaller, NO_ORIGIN } from '#services/worker/thread/actors/caller.js';
import { ActorHost } from '#services/worker/thread/actors/host.js';
import { MemoryActorStore } from '#services/worker/thread/actors/memory-store.js';
import { parseConfig } from '#shared/config/load.js';
import { routeLogs } from '#shared/logging/routing.js';

/** What the hosts of this test file have logged. */
export const logs = [];
routeLogs({ settings: parseConfig({}, { folder: '.' }).logging, origin: 'test', send: (event) => logs.push(event) });

export const counterOptions = {
  name: 'counter',
  initial: () => ({ total: 0 }),
  methods: {
    add: ({ state }, by = 1) => (state.total += by),
    get: ({ state }) => state.total,
    /** Runs what a test has put in `scripts`. */
    run: (context, name, ...args) => scripts[name](context, ...args),
  },
};
export const counter = defineActor(counterOptions);
export const scripts = {};

/** A counter that lists the key of each activation in `activated`. */
export function watchedCounter() {
  const activated = [];
  return { watched: defineActor({ ...counterOptions, activate: ({ key }) => activated.push(key) }), activated };
}

/** A host, and an `actor` function whose calls go to it, again after each `moved`, and are listed in `sent`. */
export async function startHost(t, definitions = [counter], options = {}) {
  const { store = new MemoryActorStore(), owns = () => true, ...actors } = options;
  const settings = parseConfig({ actors }, { folder: '.' }).actors;
  const sent = [];
  const route = async (call) => {
    sent.push(call);
    for (;;) {
      const reply = await host.call(call);
      if (reply.kind !== 'moved' || !owns(call.type, call.key) || Date.now() > call.deadline) return reply;
      await new Promise(setImmediate);
    }
  };
  const host = new ActorHost({ definitions, store, settings, owns, route });
  t.teardown(() => host.drain());
  await host.rebalance();
  const caller = new ActorCaller(settings, route);
  caller.register(definitions);
  return { host, store, sent, actor: caller.lookup(NO_ORIGIN) };
}

/** Counts the calls of one of a store's methods. */
export function countCalls(store, method) {
  const original = store[method].bind(store);
  const calls = { count: 0 };
  store[method] = (...args) => {
    calls.count++;
    return original(...args);
  };
  return calls;
}

export async function alarmsIn(store) {
  const alarms = [];
  (await store.watchAlarms((alarm) => alarms.push(alarm)))();
  return alarms;
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, at) => make(at)));
