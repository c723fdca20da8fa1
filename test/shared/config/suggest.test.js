import test from 'ava';
import { suggest } from '#shared/config/suggest.js';

test('suggests the closest name, and none that is far off', (t) => {
  const names = ['app', 'pools', 'maxPartCount', 'maxParameterCount'];
  t.is(suggest('pap', names), 'app');
  t.is(suggest('pool', names), 'pools');
  t.is(suggest('MAX_PARAM_COUNT', ['pools', 'maxParameterCount']), 'maxParameterCount');
  t.is(suggest('maxPartsCount', names), 'maxPartCount');
  t.is(suggest('port', names), undefined);
});
