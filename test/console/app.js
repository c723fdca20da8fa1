import { threadId } from 'node:worker_threads';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineActor, defineApp, defineValve, endpoint, getLogger, z } from 'penstock';

const chatty = getLogger('shop.chatty');

const counter = defineActor({
  name: 'counter',
  initial: () => 0,
  methods: { add: (self) => ++self.state, isChatty: () => chatty.isDebugEnabled() },
});

const get = (url, process, more) => endpoint({ method: 'GET', url, process, ...more });

export default defineApp({
  valves: [defineValve({ name: 'doorman', invoke: (_request, _response, next) => next() })],
  actors: [counter],
  endpoints: [
    get('/count/{key}', async ({ params, actor }) => ({ count: await actor(counter, params.key).add() })),
    get('/chatty', async ({ actor }) => ({
      threadId,
      levels: [chatty.isDebugEnabled(), await actor(counter, 'x').isChatty()],
    })),
    get(
      '/say',
      ({ params, log, mdc }) => {
        mdc.put('said', params.text);
        log.error('{}', params.text, new Error(params.text));
      },
      { params: z.object({ text: z.string() }) },
    ),
    get('/slow', async function* () {
      yield 'begun, ';
      await sleep(700);
      yield 'finished';
    }),
  ],
});
