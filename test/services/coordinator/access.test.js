import test from 'ava';
import { refusalOf } from '#services/coordinator/admin/access.js';

test('with a token, only its bearer is let in', (t) => {
  const statusFor = (authorization) => refusalOf({ host: 'admin.example', authorization }, 'sesame')?.status;
  t.deepEqual(['Bearer sesame', 'Bearer sesam', 'sesame', undefined].map(statusFor), [undefined, 401, 401, 401]);
});

test('without a token, a foreign Host or Origin is refused', (t) => {
  const statusFor = ([host, origin]) => refusalOf({ host, origin }, undefined)?.status;
  const own = [['127.0.0.1:9090'], ['[::1]:9090'], ['localhost:9090', 'http://localhost:9090']];
  const foreign = [
    ['127.0.0.1.example:9090'],
    [undefined],
    ['localhost:9090', 'http://localhost:1'],
    ['localhost', 'null'],
  ];
  t.deepEqual(own.map(statusFor), [undefined, undefined, undefined]);
  t.deepEqual(foreign.map(statusFor), [403, 403, 403, 403]);
});
