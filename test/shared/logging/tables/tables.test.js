import { existsSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { databaseSettings } from '#shared/logging/appender-settings/database.js';
import { loadNames } from '#shared/logging/tables/names.js';
import { openLogDatabase } from '#shared/logging/tables/open.js';
import { Sqlite } from '#shared/logging/tables/sqlite.js';
import { tempFolder } from '../../../support/folder.js';

for (const [settings, expected] of [
  [{ url: 'oracle://u:secret@h/d' }, /expected postgres:/],
  [{ url: 'postgres://u:12/secret@h/d' }, /percent-encoded/],
  [{ url: 'postgres://u:12#secret@h/d' }, /percent-encoded/],
  [{ url: 'mysql://u:secret%@h/d' }, /percent-encoded/],
  [{ url: 'mysql://u:secret@h' }, /DATABASE/],
  [{ maxHistory: 7 }, /with its unit/],
  [{ names: { tables: { acess_event: 'a' } } }, /did you mean "access_event"/],
  [{ names: { columns: { bytes: 'STATUS' } } }, /status and bytes cannot both be named/],
  [{ names: { tablePrefix: 'x'.repeat(50) } }, /1 to 63 bytes/],
]) {
  test(`refuses ${JSON.stringify(settings)}`, (t) => {
    const [{ message }] = databaseSettings.safeParse({ type: 'database', ...settings }).error.issues;
    t.regex(message, expected);
    t.notRegex(message, /secret/);
  });
}

test('a resolver that is no function, or returns no name, is refused', async (t) => {
  const folder = tempFolder(t, { 'a.mjs': 'export default 1;', 'b.ts': 'export default (): number => 1;' });
  await t.throwsAsync(loadNames({ resolver: 'a.mjs' }, folder), { message: /a\.mjs: its default export must be/ });
  await t.throwsAsync(loadNames({ resolver: 'b.ts' }, folder), { message: /must be a string, and is a number/ });
});

test('a reader creates no file', async (t) => {
  const folder = tempFolder(t);
  await t.throwsAsync(openLogDatabase({}, { config: folder, data: folder }), { message: /logs\.db: there is no such/ });
  t.false(existsSync(join(folder, 'logs.db')));
});

test('SQLite stores what it is given, whichever columns are null, constant or alike', async (t) => {
  const db = new Sqlite(join(tempFolder(t), 'a.db'));
  t.teardown(() => db.close());
  await db.connect();
  await db.run(`CREATE TABLE t (id ${db.types.id}, a, b, c, d)`);
  const value = fc.constantFrom(null, 1, '1', 'x');
  const seeds = fc.array(fc.tuple(value, value), { minLength: 1, maxLength: 200, size: 'max' });
  const sources = fc.array(fc.nat(3), { minLength: 3, maxLength: 3 });
  const property = fc.asyncProperty(seeds, sources, async (pairs, picks) => {
    const rows = pairs.map((pair) => [...picks.map((pick) => [...pair, null, 'same'][pick]), pair[0] ?? 0]);
    const ids = await db.insert({ table: 't', columns: ['a', 'b', 'c', 'd'] }, rows, 'id');
    const stored = await db.select('SELECT * FROM t WHERE id >= ? ORDER BY id', [ids[0]]);
    t.deepEqual(
      stored.map(Object.values),
      rows.map((row, at) => [ids[at], ...row]),
    );
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});
