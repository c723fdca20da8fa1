import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { SMTPServer } from 'smtp-server';
import { until } from '../../../support/wait.js';
import { batchOf, openAppender } from './support.js';

const error = (message) => ({ level: 'ERROR', message });

async function setUp(t, entry, refuses = () => false) {
  const mails = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onAuth: ({ username, password }, _, done) => done(null, { user: password === 'secret' && username }),
    async onData(stream, _, done) {
      const [head, ...body] = (await text(stream)).split('\r\n\r\n');
      if (refuses(head)) return done(new Error('try later'));
      const subject = /^Subject: (.*)/m.exec(head)[1];
      mails.push({ head, subject, body: body.join('\n\n').replaceAll('\r', '').trim() });
      done();
    },
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  const address = { host: '127.0.0.1', port: server.server.address().port, username: 'me', password: 'secret' };
  const mail = { from: 'shop@example.com', to: 'ops@example.com', subject: '%m', layout: '%m%n' };
  return { mails, appender: await openAppender(t, { type: 'smtp', ...address, ...mail, ...entry }) };
}

test('an error mails the last events, under a subject of one line', async (t) => {
  const { appender, mails } = await setUp(t, { bufferSize: 3 });
  await appender.append(batchOf('a', 'b', 'c'));
  t.is(mails.length, 0);
  await appender.append(batchOf({ ...error('x\r\nBcc: y'), stack: ['Error: z'] }, 'later'));
  t.regex(mails[0].subject, /^x\\r\\nBcc: y$/);
  t.notRegex(mails[0].head, /^Bcc/m);
  t.regex(mails[0].body, /^b\nc\nx.*Error: z$/s);
});

test('triggers within minInterval share one mail, which leaves by itself or at the close', async (t) => {
  const marked = (message) => ({ message, markers: ['PAGE'] });
  for (const minInterval of ['1s', '1h']) {
    const { appender, mails } = await setUp(t, { minInterval, trigger: { markers: 'PAGE' } });
    await appender.append(batchOf(error('a'), marked('b'), marked('c'), marked('d')));
    await (minInterval === '1h' ? appender.close() : until(() => mails.length > 1));
    t.deepEqual(
      mails.map(({ body }) => body),
      ['a\nb', 'c\nd\n\nThis mail stands for 2 triggering events.'],
    );
  }
});

test('after a refusal the batch comes again, and no mail is lost or doubled', async (t) => {
  let down = true;
  const { appender, mails } = await setUp(t, { minInterval: 0 }, (head) => down && head.includes('second'));
  const batches = batchOf(error('first'), error('second'), error('third'));
  await t.throwsAsync(appender.append(batches), { message: /try later/ });
  down = false;
  await appender.append(batches);
  t.deepEqual(
    mails.map(({ body }) => body),
    ['first', 'second', 'third'],
  );
});
