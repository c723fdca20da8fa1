import test from 'ava';
import { maskSecrets } from '#shared/config/masking.js';

test('a message loses the values of used and secret variables, and the passwords of URLs', (t) => {
  const snapshots = [{ tree: { url: '${DB:-none}', threads: '${THREADS}' } }];
  const env = { DB: 'postgres://shop:s3cret!@db/shop', THREADS: '2', API_TOKEN: 'a"bcdefg', PWD: '/srv/shop' };
  const masked = (text) => maskSecrets(text, snapshots, env);
  t.is(masked(`/srv/shop/app.ts:2: ${env.DB} refused s3cret!`), '/srv/shop/app.ts:2: *** refused ***');
  t.is(masked(`not ${JSON.stringify(env.API_TOKEN)}`), 'not "***"');
  t.is(masked('at smtp://me:p@ss@mail:25/x'), 'at smtp://me:***@mail:25/x');
});
