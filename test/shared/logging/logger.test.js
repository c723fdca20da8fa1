import test from 'ava';
import { getLogger } from '#shared/logging/logger.js';
import { overrideLevel, routeLogs } from '#shared/logging/routing.js';
import { loggingSchema } from '#shared/logging/settings.js';
import { captureStdout } from './fixtures.js';

const log = getLogger('shop.orders');

function route(t, logging) {
  const events = [];
  routeLogs({ settings: loggingSchema.parse(logging), origin: 'worker-1', send: (event) => events.push(event) });
  t.teardown(() => routeLogs(null));
  return events;
}

for (const [template, args, expected] of [
  ['{} and {}', [1, 'two'], '1 and two'],
  ['{} and {}', ['{}'], '{} and {}'],
  ['\\{} {}', ['a'], '{} a'],
  ['C:\\\\{}', ['file'], 'C:\\file'],
  ['{} {} {} {}', [null, undefined, 10n, { a: [1] }], 'null undefined 10 { a: [ 1 ] }'],
  ['{} \\{}', [[1, 'two', [null]]], '[1, two, [null]] \\{}'],
  ['{}', ['$&', 'spare'], '$&'],
]) {
  test.serial(`arguments: ${template} gives ${expected}`, (t) => {
    const events = route(t);
    log.info(template, ...args);
    t.is(events[0].message, expected);
  });
}

test.serial('levels: a logger follows its nearest configured ancestor, and a new routing', (t) => {
  const events = route(t, { root: { level: 'warn' }, loggers: { shop: 'debug', 'shop.orders.tax': 'off' } });
  for (const name of ['shop.orders', 'shopping', 'shop.orders.tax.eu', 'constructor', '.']) {
    for (const level of ['trace', 'debug', 'error']) getLogger(name)[level](`${name} ${level}`);
  }
  t.deepEqual(
    events.map(({ message }) => message),
    ['shop.orders debug', 'shop.orders error', 'shopping error', 'constructor error', '. error'],
  );
  log.debug('on');
  const later = route(t);
  log.debug('off');
  t.is(events.at(-1).message, 'on');
  t.deepEqual(later, []);
});

test.serial('errors: a trailing one brings its causes, even in a circle', (t) => {
  const events = route(t);
  const cause = new TypeError('inner\n    at forged (x.js:1:1)');
  cause.cause = new Error('outer', { cause });
  log.forRequest({ requestId: 'r', traceId: 't' }).error('order {} failed', 7, null, cause.cause);
  t.like(events[0], { message: 'order 7 failed', args: ['7', null], requestId: 'r', traceId: 't' });
  const { stack } = events[0];
  t.deepEqual(
    stack.filter((line) => !line.startsWith('\t')),
    ['Error: outer', `Caused by: TypeError: ${cause.message}`],
  );
  t.regex(stack[1], /^\tat .*logger\.test\.js/);
  t.false(stack.some((line) => line.startsWith('\tat forged')));
  t.regex(stack.at(-1), /^\t\.\.\. \d+ common frames omitted$/);
});

test.serial('no argument makes a call throw, or loses its event', (t) => {
  const events = route(t);
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const touchy = Object.defineProperty(new Error(), 'message', { get: () => t.context.no.such });
  const values = [proxy, touchy, Symbol('s'), Object.create(null), undefined, 'x'.repeat(1e6)];
  for (const value of values) log.info(value, value);
  t.is(events.length, values.length);
  t.regex(events.at(-1).message, /^x{16378}…\[cut\]$/);
});

test.serial('without a routing, INFO and above go to stdout, and text cannot forge a line', (t) => {
  const written = captureStdout(t);
  log.debug('hidden');
  log.info('hello {}', 'a\nb\u001b[2J');
  t.regex(written(), /^\S+Z INFO {2}shop\.orders - hello a\\nb\\u001b\[2J\n$/);
  log.error('failed', new Error('one\ntwo'));
  t.is(written().match(/^[^\t\n]/gm).length, 2);
});

test.serial('levels: an override holds until it is taken back', (t) => {
  route(t, { loggers: { 'shop.audit': 'warn' } });
  const enabled = () => [log.isDebugEnabled(), getLogger('shop.audit').isInfoEnabled()];
  t.deepEqual(enabled(), [false, false]);
  overrideLevel('root', 'DEBUG');
  t.deepEqual(enabled(), [true, false]);
  overrideLevel('shop.audit', 'INFO');
  t.deepEqual(enabled(), [true, true]);
  for (const name of ['ROOT', 'shop.audit']) overrideLevel(name, null);
  t.deepEqual(enabled(), [false, false]);
});

test.serial('markers add up, and leave the first logger as it was', (t) => {
  const events = route(t);
  log.withMarker('A').withMarker('B', 'A').info('marked');
  log.info('plain');
  t.deepEqual(
    events.map(({ markers }) => markers),
    [['A', 'B'], undefined],
  );
});

test.serial('the caller is recorded only where a layout or the settings ask for it', (t) => {
  class Cart {
    add() {
      log.info('added');
    }
  }
  const callerWith = (logging) => {
    const events = route(t, logging);
    new Cart().add();
    return events[0].caller;
  };
  const expected = { file: 'logger.test.js', className: 'Cart', method: 'add' };
  t.is(callerWith({}), undefined);
  t.like(callerWith({ callerData: true }), expected);
  t.like(callerWith({ appenders: { out: { type: 'console', pattern: '%-4(%line)' } } }), expected);
});
