import test from 'ava';
import { compileSelection } from '#services/log-sink/selection.js';
import { loggingSchema } from '#shared/logging/settings.js';
import { logEvent } from '../../shared/logging/fixtures.js';

const type = 'console';
const select = (logging, name, events) =>
  compileSelection(loggingSchema.parse(logging), name)({ access: [], logs: [], ...events });

test('an event goes up through its loggers until one is not additive', (t) => {
  const logging = {
    appenders: { out: { type }, shop: { type }, audit: { type } },
    loggers: { shop: { appenders: ['shop'] }, 'shop.audit': { appenders: ['audit'], additivity: false } },
  };
  const logs = ['shopping', 'shop.orders', 'shop.audit.eu'].map((logger) => logEvent({ logger }));
  const loggersOf = (name) => select(logging, name, { logs }).logs.map(({ logger }) => logger);
  t.deepEqual(['out', 'shop', 'audit'].map(loggersOf), [
    ['shopping', 'shop.orders'],
    ['shop.orders'],
    ['shop.audit.eu'],
  ]);
});

for (const [filters, expected] of [
  [[{ threshold: 'warn' }], 'WARN ERROR'],
  [[{ level: 'warn' }], 'WARN'],
  [[{ level: 'warn', onMatch: 'deny' }], 'INFO ERROR'],
  [[{ marker: 'AUDIT' }], 'INFO'],
  [[{ marker: 'AUDIT', onMatch: 'accept' }, { threshold: 'error' }], 'INFO ERROR'],
]) {
  test(`the filters ${JSON.stringify(filters)} keep ${expected}`, (t) => {
    const logs = [logEvent({ markers: ['AUDIT'] }), logEvent({ level: 'WARN' }), logEvent({ level: 'ERROR' })];
    const kept = select({ appenders: { out: { type, filters } } }, 'out', { logs }).logs;
    t.is(kept.map(({ level }) => level).join(' '), expected);
  });
}

for (const [conditions, expected] of [
  [{ when: { status: ['5xx', '400-403'] } }, [400, 503]],
  [{ when: { status: 404, paths: '/api/*' } }, [404]],
  [{ unless: { paths: ['/health/*'] } }, [400, 404, 503]],
  [{ when: { attribute: 'audit' } }, [503]],
  [{ when: { paths: '/api/*' }, unless: { attribute: 'audit' } }, [404]],
]) {
  test(`${JSON.stringify(conditions)} keeps ${expected}`, (t) => {
    const access = [
      [200, '/health?full', []],
      [400, '/%zz', []],
      [404, '/health/../api/x', ['other', 'audit']],
      [503, '/api', ['audit', '']],
    ].map(([status, target, attributes]) => ({ status, target, details: { attributes } }));
    const kept = select({ appenders: { out: { type, ...conditions } }, access: ['out'] }, 'out', { access }).access;
    t.deepEqual(
      kept.map(({ status }) => status),
      expected,
    );
  });
}
