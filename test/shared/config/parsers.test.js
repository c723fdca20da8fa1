import { createRequire } from 'node:module';
import test from 'ava';

const { cache } = createRequire(import.meta.url);
const parsers = () => ['yaml', 'saxes'].filter((name) => Object.keys(cache).some((file) => file.includes(`/${name}/`)));

test('only whoever loads the configuration loads a parser', async (t) => {
  for (const name of ['ingress/ingress', 'worker/worker', 'worker/thread/host/thread-host', 'log-sink/log-sink']) {
    await import(`#services/${name}.js`);
  }
  t.deepEqual(parsers(), []);
  await import('#shared/config/load.js');
  t.deepEqual(parsers(), ['yaml']);
});
