import test from 'ava';
import fc from 'fast-check';
import { deferred } from '#shared/async.js';
import { Component } from '#shared/lifecycle/component.js';
import { IllegalMoveError } from '#shared/lifecycle/states.js';

const INIT = ['before_init INITIALIZING', 'after_init INITIALIZED'];
const START = ['before_start STARTING_PREP', 'configure_start STARTING_PREP', 'start STARTING', 'after_start STARTED'];
const STOP = ['before_stop STOPPING_PREP', 'stop STOPPING', 'configure_stop STOPPING', 'after_stop STOPPED'];
const STOP_FAILED = ['before_stop FAILED', ...STOP.slice(1)];
const DESTROY = ['before_destroy DESTROYING', 'after_destroy DESTROYED'];
const EVENTS = [...INIT, ...START, ...STOP, ...DESTROY, 'periodic'].map((entry) => entry.split(' ')[0]);

/** Notes each event with the state that it fired in, and each step in `steps`. The step named by `failing` throws. */
class Probe extends Component {
  events = [];
  failing;

  constructor(name = 'probe', { steps = [], ...options } = {}) {
    super(name, options);
    this.steps = steps;
    for (const event of EVENTS) this.on(event, () => this.events.push(`${event} ${this.state}`));
  }

  onInit = () => this.#step('init');
  onStart = () => this.#step('start');
  onStop = () => this.#step('stop');
  onDestroy = () => this.#step('destroy');

  /** The events that one move fires. */
  async fired(move) {
    this.events = [];
    await this[move]();
    return this.events;
  }

  #step(step) {
    this.steps.push(`${step} ${this.name}`);
    if (this.failing === step) throw new Error(`${this.name} cannot ${step}`);
  }
}

function family() {
  const steps = [];
  const parent = new Probe('parent', { steps });
  const [a, b, c] = ['a', 'b', 'c'].map((name) => parent.add(new Probe(name, { steps })));
  const order = (step) => steps.filter((entry) => entry.startsWith(step)).map((entry) => entry.split(' ')[1]);
  return { parent, a, b, c, order };
}

test('starting a new component initialises it, and each event fires in its state', async (t) => {
  const probe = new Probe();
  t.is(probe.state, 'NEW');
  t.deepEqual(await probe.fired('start'), [...INIT, ...START]);
  t.deepEqual(await probe.fired('stop'), STOP);
  t.deepEqual(await probe.fired('start'), START);
  await probe.stop();
  t.deepEqual(await probe.fired('destroy'), DESTROY);
});

test('starting or stopping twice does nothing, even at the same time', async (t) => {
  const probe = new Probe();
  await Promise.all([probe.start(), probe.start()]);
  await Promise.all([probe.stop(), probe.stop()]);
  t.deepEqual(probe.events, [...INIT, ...START, ...STOP]);
});

test('stopping a new component goes straight to STOPPED', async (t) => {
  const probe = new Probe();
  t.deepEqual(await probe.fired('stop'), []);
  t.is(probe.state, 'STOPPED');
  t.deepEqual(probe.steps, []);
});

test('a component that was stopped while new is still initialised before it starts', async (t) => {
  const probe = new Probe();
  await probe.stop();
  t.deepEqual(await probe.fired('start'), [...INIT, ...START]);
});

test('a failed component stops without STOPPING_PREP', async (t) => {
  const probe = Object.assign(new Probe(), { failing: 'start' });
  await t.throwsAsync(probe.start(), { message: 'probe cannot start' });
  t.is(probe.state, 'FAILED');
  t.false(probe.available);
  t.deepEqual(await probe.fired('stop'), STOP_FAILED);
});

test('a single-use component is destroyed after its stop', async (t) => {
  const probe = new Probe('once', { singleUse: true });
  await probe.start();
  t.deepEqual(await probe.fired('stop'), [...STOP, ...DESTROY]);
  t.deepEqual(await probe.fired('stop'), []);
  await t.throwsAsync(probe.start(), { instanceOf: IllegalMoveError, message: 'cannot start once: it is DESTROYED' });
});

test('a single-use component that failed cannot start again', async (t) => {
  const probe = Object.assign(new Probe('once', { singleUse: true }), { failing: 'start' });
  await t.throwsAsync(probe.start());
  await t.throwsAsync(probe.fired('start'), { instanceOf: IllegalMoveError });
  t.deepEqual(probe.events, []);
  t.deepEqual(await probe.fired('stop'), [...STOP_FAILED, ...DESTROY]);
});

test('a listener that throws fails the component', async (t) => {
  const probe = new Probe().on('before_start', () => JSON.parse('{'));
  await t.throwsAsync(probe.start(), { instanceOf: SyntaxError });
  t.is(probe.state, 'FAILED');
});

test('a stop waits for the start that is under way', async (t) => {
  const [entered, gate] = [deferred(), deferred()];
  const probe = new Probe();
  probe.onStart = () => (entered.resolve(), gate.promise);
  const moves = Promise.all([probe.start(), probe.stop()]);
  await entered.promise;
  t.is(probe.state, 'STARTING_PREP');
  gate.resolve();
  await moves;
  t.deepEqual(probe.events, [...INIT, ...START, ...STOP]);
});

test('children start in order and stop in reverse', async (t) => {
  const { parent, order } = family();
  for (const move of ['start', 'stop', 'destroy']) await parent[move]();
  for (const step of ['init', 'start']) t.deepEqual(order(step), ['a', 'b', 'c', 'parent']);
  for (const step of ['stop', 'destroy']) t.deepEqual(order(step), ['parent', 'c', 'b', 'a']);
});

test('after a child fails to start, those that began are stopped', async (t) => {
  const { parent, b, c, order } = family();
  b.failing = 'start';
  await t.throwsAsync(parent.start(), { message: 'b cannot start' });
  await parent.destroy();
  t.deepEqual(order('stop'), ['parent', 'b', 'a']);
  t.is(c.state, 'DESTROYED');
});

test('a child that fails to stop does not keep the others running', async (t) => {
  const { parent, b } = family();
  await parent.start();
  b.failing = 'stop';
  await t.throwsAsync(parent.stop(), { message: 'b cannot stop' });
  t.like(parent.describe(), {
    state: 'FAILED',
    children: ['STOPPED', 'FAILED', 'STOPPED'].map((state) => ({ state })),
  });
});

test('periodic reaches the available components of a tree, which may change while it runs', async (t) => {
  const { parent, a, b } = family();
  await parent.start();
  const late = await parent.launch(new Probe('late'));
  await a.stop();
  await parent.dismiss(b);
  parent.tick();
  const ticked = [parent, a, b, late].filter(({ events }) => events.includes('periodic STARTED'));
  t.deepEqual(ticked, [parent, late]);
  t.is(b.state, 'DESTROYED');
  t.is(parent.describe().children.length, 3);
});

/** The legal moves, as the next state and the events on the way. */
const MOVES = {
  NEW: {
    init: ['INITIALIZED', INIT],
    start: ['STARTED', START],
    stop: ['STOPPED', []],
    destroy: ['DESTROYED', DESTROY],
  },
  INITIALIZED: { start: ['STARTED', START], destroy: ['DESTROYED', DESTROY] },
  STARTED: { start: ['STARTED', []], stop: ['STOPPED', STOP] },
  STOPPED: { start: ['STARTED', START], stop: ['STOPPED', []], destroy: ['DESTROYED', DESTROY] },
  FAILED: {
    start: ['STARTED', [...STOP_FAILED, ...START]],
    stop: ['STOPPED', STOP_FAILED],
    destroy: ['DESTROYED', [...STOP_FAILED, ...DESTROY]],
  },
  DESTROYED: { destroy: ['DESTROYED', []] },
};

test('random moves follow the table; any other throws and fires nothing', async (t) => {
  const moves = fc.constantFrom('init', 'start', 'start', 'stop', 'stop', 'destroy');
  const failures = fc.option(fc.constantFrom('init', 'start', 'stop', 'destroy'), { freq: 2 });
  const property = fc.asyncProperty(fc.array(fc.tuple(moves, failures)), async (script) => {
    const probe = new Probe();
    let initialised = false;
    for (const [move, failing] of script) {
      const before = probe.state;
      Object.assign(probe, { failing, events: [], steps: [] });
      const error = await probe[move]().catch((thrown) => thrown);
      const [state, events] = MOVES[before][move] ?? [];
      if (!state) {
        t.true(error instanceof IllegalMoveError);
        t.deepEqual([probe.state, probe.events, probe.steps], [before, [], []]);
      } else if (probe.steps.includes(`${failing} probe`)) {
        t.deepEqual([probe.state, error.message], ['FAILED', `probe cannot ${failing}`]);
      } else {
        const expected = move === 'start' && !initialised ? events.toSpliced(-START.length, 0, ...INIT) : events;
        t.deepEqual([error, probe.state, probe.events], [undefined, state, expected]);
      }
      initialised ||= probe.events.includes(INIT[1]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
