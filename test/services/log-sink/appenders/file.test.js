import { readdirSync, readFileSync, renameSync, statSync, truncateSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import { FileAppender } from '#services/log-sink/appenders/file/file.js';
import { compileTextFormat } from '#services/log-sink/formats/text-format.js';
import { parseFileNamePattern } from '#shared/logging/file-name-pattern.js';
import { tempFolder } from '../../../support/folder.js';
import { batchOf, settingsOf } from './support.js';

const DAY = 86_400_000;
const NOON = Date.UTC(2024, 2, 10, 12);

function setUp(t, entry, files) {
  const folder = tempFolder(t, files);
  const settings = settingsOf({ type: 'file', layout: '%m%n', timeZone: 'UTC', ...entry });
  const clock = { now: NOON };
  const path = (name) => join(folder, name);
  const read = (name) => String((name.endsWith('.gz') ? gunzipSync : Buffer.from)(readFileSync(path(name))));
  const names = () => readdirSync(folder, { recursive: true }).filter((name) => statSync(path(name)).isFile());
  async function start() {
    const appender = new FileAppender(settings, folder, await compileTextFormat(settings), () => clock.now);
    await appender.open();
    return (...messages) => appender.append(batchOf(...messages));
  }
  return { clock, path, start, contents: () => Object.fromEntries(names().map((name) => [name, read(name)])) };
}

test('the file appears with the first event, and a line that a crash cut short stays apart', async (t) => {
  const fresh = setUp(t, { file: 'logs/app.log' });
  const write = await fresh.start();
  t.deepEqual(readdirSync(fresh.path('.')), []);
  await write('é', 'b');
  t.deepEqual(fresh.contents(), { 'logs/app.log': 'é\nb\n' });

  const crashed = setUp(t, { file: 'app.log' }, { 'app.log': 'a\nhal' });
  await (
    await crashed.start()
  )('half');
  t.deepEqual(crashed.contents(), { 'app.log': 'a\nhal\nhalf\n' });
});

for (const [file, last] of [
  ['app.log', 'app.log'],
  [undefined, 'old/2024-03-11.0.log'],
]) {
  test(`it rolls by size and by day across restarts, writing to ${last}`, async (t) => {
    const { start, clock, contents } = setUp(t, { file, rolling: { pattern: 'old/%d.%i.log.gz', maxFileSize: 4 } });
    await (
      await start()
    )('a', 'b', 'c');
    await (
      await start()
    )('d', 'too long', 'e');
    clock.now += DAY;
    await (
      await start()
    )('f');
    t.deepEqual(contents(), {
      'old/2024-03-10.0.log.gz': 'a\nb\n',
      'old/2024-03-10.1.log.gz': 'c\nd\n',
      'old/2024-03-10.2.log.gz': 'too long\n',
      'old/2024-03-10.3.log.gz': 'e\n',
      [last]: 'f\n',
    });
  });
}

test('maxHistory counts periods, and spares files that the pattern cannot make', async (t) => {
  const others = { '2020/01/app.1.log': '', '2020/01/app.errors.log': '' };
  const rolling = { pattern: '%d{yyyy/MM, aux}/app.%d{yyyyMMdd}.log', maxHistory: 2 };
  const { start, clock, contents, path } = setUp(t, { rolling }, { '2019/05/app.20190501.log': '', ...others });
  const write = await start();
  for (const message of 'abcd') {
    await write(message);
    clock.now += DAY;
  }
  const kept = {
    '2024/03/app.20240311.log': 'b\n',
    '2024/03/app.20240312.log': 'c\n',
    '2024/03/app.20240313.log': 'd\n',
  };
  t.deepEqual(contents(), { ...others, ...kept });
  t.deepEqual(readdirSync(path('.')), ['2020', '2024']);
});

test('totalSizeCap deletes the oldest, and without a date number 1 is the newest', async (t) => {
  const capped = setUp(t, { file: 'log', rolling: { pattern: '%d{dd}.%i', maxFileSize: 2, totalSizeCap: 5 } });
  await (
    await capped.start()
  )(...'abcde');
  t.deepEqual(capped.contents(), { 10.2: 'c\n', 10.3: 'd\n', log: 'e\n' });

  const numbered = setUp(t, { file: 'log', rolling: { maxFileSize: 2, maxHistory: 2 } });
  await (
    await numbered.start()
  )(...'abcde');
  t.deepEqual(numbered.contents(), { 'log.2': 'c\n', 'log.1': 'd\n', log: 'e\n' });
});

test('a clock that is set back overwrites nothing', async (t) => {
  const { start, clock, contents } = setUp(t, { file: 'log', rolling: { pattern: 'log.%d{dd}' } });
  const write = await start();
  for (const [day, message] of [
    [0, 'a'],
    [1, 'b'],
    [0, 'c'],
    [1, 'd'],
  ]) {
    clock.now = NOON + day * DAY;
    await write(message);
  }
  t.deepEqual(contents(), { 'log.10': 'a\n', 'log.11': 'b\n', 'log.10.1': 'c\n', log: 'd\n' });
});

test('a roll that was cut short at any step is finished at the next start', async (t) => {
  const files = { 'log.1': 'a\n', 'log.2': 'b\n', 'log.2.gz.tmp': 'hal', 'log.3': 'c\n', 'log.3.gz': gzipSync('c\n') };
  const { start, contents, path } = setUp(t, { file: 'log', rolling: { pattern: 'log.%i.gz' } }, files);
  for (const name of Object.keys(files)) utimesSync(path(name), 1000, 1000);
  await start();
  t.deepEqual(contents(), { 'log.1.gz': 'a\n', 'log.2.gz': 'b\n', 'log.3.gz': 'c\n' });
});

test('each file has the W3C directives once, also after a rotation from outside', async (t) => {
  const { start, contents, path } = setUp(t, { file: 'log', dialect: 'w3c', pattern: 'cs-method sc-status' });
  const write = await start();
  await write('a');
  renameSync(path('log'), path('moved'));
  await write('b');
  truncateSync(path('log'));
  await write('c');
  await (
    await start()
  )('d');
  t.regex(contents().moved, /^(#.*\n)+a\n$/);
  t.regex(contents().log, /^(#.*\n)+c\nd\n$/);
  t.regex(contents().log, /^#Fields: cs-method sc-status$/m);
});

test('a path or a pattern that can never work is refused by name', async (t) => {
  const refusal = async (entry) => (await t.throwsAsync(setUp(t, entry, { 'a/b': '' }).start())).message;
  t.regex(await refusal({ file: 'a' }), /^cannot write the log file .*a: it is a folder/);
  t.regex(await refusal({ file: 'a/b/c.log' }), /c\.log: ENOTDIR/);
  t.regex(await refusal({ file: 'c', rolling: { pattern: 'a/b/%d' } }), /ENOTDIR/);
  const mistake = (pattern) => t.throws(() => settingsOf({ type: 'file', file: 'c', rolling: { pattern } })).message;
  t.regex(mistake('c.old'), /needs %d, %i or both/);
  t.regex(mistake('c.%x'), /not %x/);
  t.regex(mistake('c.%d.zip'), /only gzip/);
});

test('a pattern reads every name that it makes', (t) => {
  const format = fc.constantFrom('yyyy-MM-dd', 'yyyy/M/d_H', 'yyyy-ww', 'ddMMMyy', "yyyy-MM-dd'T'HH.mm.ss", 'yyyyDDD');
  const zone = fc.constantFrom('UTC', 'Asia/Kolkata', 'America/St_Johns');
  const property = fc.property(format, zone, fc.nat(2e9), fc.nat(500), (date, timeZone, seconds, index) => {
    const pattern = parseFileNamePattern(`a+(b).%d{${date}, ${timeZone}}.%i.log`);
    const time = seconds * 1000;
    t.deepEqual(pattern.read(pattern.nameOf({ time, index })), { period: pattern.period.of(time), index });
  });
  fc.assert(property, { seed: 5, numRuns: 60 });
});
