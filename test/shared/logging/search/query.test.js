import test from 'ava';
import fc from 'fast-check';
import { parseQuery, QueryError } from '#shared/logging/search/query.js';
import { parseTime } from '#shared/logging/search/time.js';
import { NOON } from '../../../support/log-tables.js';

test('a time is an age, a date or epoch milliseconds', (t) => {
  const now = NOON + 900_000;
  const noons = ['15m', '15 minutes ago', '2026-03-01 12:00', '2026-03-01t12:00:00.000z', '2026-03-01T13:00+01:00'];
  for (const text of [...noons, '2026-03-01T13:00 01:00', '2026-03-01 07:00:00 -0500', String(NOON)]) {
    t.is(parseTime(text, now), NOON, text);
  }
  t.is(parseTime('2026-03-01', now), Date.UTC(2026, 2, 1));
  for (const text of ['15', '1772366400', '2026-02-30', '2026-13-01', '2026-03-01T25:00', '3/1/2026', 'soon']) {
    t.is(parseTime(text, now), undefined, text);
  }
});

test('whatever time is printed can be given back', (t) => {
  const times = fc.integer({ min: 0, max: 4e12 });
  const comesBack = (time) => t.is(parseTime(new Date(time).toISOString(), 0), time);
  fc.assert(fc.property(times, comesBack), { seed: 1 });
});

test('a query that makes no sense is refused with the cause', (t) => {
  for (const [given, message] of [
    [{ since: '15' }, /^since must be an age .*, not "15"/],
    [{ since: '1m', until: '1h' }, /since must be before until/],
    [{ status: '404,teapot' }, /must be a status such as 404/],
    [{ level: 'eror' }, /did you mean "ERROR"/],
    [{ path: 'api' }, /^path must be a path/],
    [{ limit: '11' }, /^limit must be at most 10/],
    [{ limit: '1; DROP' }, /^limit must be a/],
    [{ text: 'a\0' }, /NUL/],
    [{ text: 'x'.repeat(1001) }, /at most 1000/],
    [{ requestId: ' ' }, /must not be empty/],
    [{ after: 'x' }, /cursor/],
    [{ staus: '404' }, /did you mean "status"/],
    [{ status: '404', level: 'warn' }, /no event can match/],
    [{ kind: 'access', logger: 'shop' }, /no event can match/],
  ]) {
    t.throws(() => parseQuery(given, 10), { instanceOf: QueryError, message });
  }
});
