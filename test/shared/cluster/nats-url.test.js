import test from 'ava';
import { parseNatsUrl } from '#shared/cluster/nats-url.js';

test('credentials are taken out of the URL, and decoded', (t) => {
  t.deepEqual(parseNatsUrl('nats://me:p%40ss@a:1, b'), { servers: ['a:1', 'b:4222'], user: 'me', pass: 'p@ss' });
  t.deepEqual(parseNatsUrl('tls://secret@[::1]:2'), { servers: ['[::1]:2'], token: 'secret', tls: {} });
});

test('a malformed URL is refused without being repeated', (t) => {
  for (const url of ['http://me:secret@a', 'nats://me:secret@', '', 'nats://secret,rest@a', 'nats://secret/rest@a']) {
    t.notRegex(t.throws(() => parseNatsUrl(url), { message: /must look like/ }).message, /secret/);
  }
});
