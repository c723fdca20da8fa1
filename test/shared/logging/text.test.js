import test from 'ava';
import { clip } from '#shared/logging/text.js';

test('clipped text fits even a column that is narrower than the mark', (t) => {
  t.deepEqual(
    [8, 7, 6, 5, 1].map((limit) => clip('PROPFIND', limit)),
    ['PROPFIND', 'P…[cut]', '…[cut]', 'PROPF', 'P'],
  );
  t.is(clip('a😀b', 2), 'a');
});
