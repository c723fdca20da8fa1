import test from 'ava';
import { startApp } from 'penstock/testing';
import echoApp from '../../../conformance/echo-app.js';

const FORM = 'application/x-www-form-urlencoded';

test('encoding applies to a form that names no character set, and not to the query', async (t) => {
  for (const encoding of ['ISO-8859-1', { charset: 'windows-1252' }]) {
    const app = await startApp(echoApp, { valves: [{ encoding }] });
    t.teardown(() => app.stop());
    for (const [type, body] of [
      [FORM, 'a=%E9'],
      [`${FORM}; charset=utf-8`, 'a=%C3%A9'],
    ]) {
      const response = await app.request('POST', '/?q=%C3%A9', { headers: { 'content-type': type }, body });
      t.deepEqual((await response.json()).params, { q: ['é'], a: ['é'] });
    }
  }
});

test('an unknown character set stops the start', async (t) => {
  await t.throwsAsync(startApp(echoApp, { valves: [{ encoding: 'utf-9' }] }), { message: /must be a character set/ });
});
