import { inspect } from 'node:util';
import { PASSWORD } from '../../../../support/database-server.js';
import { captureStdout, logEvent } from '../../../../shared/logging/fixtures.js';
import { batch, faultyLink, record } from './harness.js';

const BATCHES = [batch(1, { access: [record()] }), batch(2, { logs: [logEvent({ stack: ['Error'] })] })];
const totals = async (count) => [
  await count('access_event'),
  await count('logging_event'),
  await count('penstock_rejected'),
];

/** What holds for PostgreSQL and MySQL, by title. */
export const EVERY_SERVER = {
  async 'a server that is down at start-up is reported, and catches up'(t, empty) {
    const { url, open, count } = await empty();
    const written = captureStdout(t);
    const link = Object.assign(await faultyLink(t, url), { down: true });
    const appender = await open({ url: link.url });
    await t.throwsAsync(appender.append(BATCHES));
    t.regex(written(), /appender db will try again: cannot open the log database \w+:\/\/127.0.0.1:\d+\/logs/);
    link.down = false;
    await appender.append(BATCHES);
    t.deepEqual(await totals(count), [1, 1, 0]);
  },

  async 'a line that is cut within a transaction, or after its commit, loses and repeats nothing'(t, empty) {
    const { url, open, count } = await empty();
    const link = await faultyLink(t, url);
    const appender = await open({ url: link.url });
    await appender.append([]);
    link.cutAfter = /(COPY|INTO) .logging_event_exception/;
    await t.throwsAsync(appender.append(BATCHES));
    t.deepEqual(await totals(count), [0, 0, 0]);
    link.cutAfter = null;
    await appender.append([]);
    link.cutAfter = /COMMIT\b/;
    await t.throwsAsync(appender.append(BATCHES));
    t.deepEqual(await totals(count), [1, 1, 0]);
    link.cutAfter = null;
    await appender.append(BATCHES);
    t.deepEqual(await totals(count), [1, 1, 0]);
  },

  async 'a silent server is given up, and connected to again'(t, empty) {
    const { url, db } = await empty();
    const link = await faultyLink(t, url);
    const timeouts = { connectMs: 30_000, statementMs: 100 };
    const dialect = new db.dialect.constructor(new URL(link.url), timeouts);
    t.teardown(() => dialect.close());
    await dialect.connect();
    link.mute = true;
    const error = await t.throwsAsync(dialect.select('SELECT 1'), { message: /no answer within 100 ms/ });
    t.false(dialect.isRefusal(error) || dialect.connected);
    link.mute = false;
    await dialect.connect();
    t.true(dialect.connected);
    link.mute = true;
    timeouts.connectMs = 50;
    await t.throwsAsync(dialect.connect(), { message: /no answer within 50 ms/ });
  },

  async 'no message holds a password'(t, empty) {
    const { url, open } = await empty();
    const written = captureStdout(t);
    const appender = await open({ url: Object.assign(new URL(url), { password: `${PASSWORD}2` }).href });
    const error = await t.throwsAsync(appender.append(BATCHES), { message: /authentication failed|Access denied/ });
    t.notRegex(written() + inspect(error, { depth: null }), /hush/);
  },
};
