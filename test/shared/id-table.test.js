import test from 'ava';
import fc from 'fast-check';
import { IdTable } from '#shared/id-table.js';

test('an id table behaves like a Map, whatever ids share a slot', (t) => {
  const id = fc.tuple(fc.nat(3), fc.nat(3)).map(([lap, slot]) => lap * 4096 + slot);
  const property = fc.property(fc.array(fc.tuple(fc.boolean(), id), { maxLength: 60 }), (steps) => {
    const [table, model] = [new IdTable(), new Map()];
    for (const [at, [adds, key]] of steps.entries()) {
      if (adds) for (const each of [table, model]) each.set(key, { at });
      else t.is(table.delete(key), model.delete(key));
      t.deepEqual([table.get(key), table.size], [model.get(key), model.size]);
    }
    const sorted = (values) => Array.from(values, ({ at }) => at).sort();
    t.deepEqual(sorted(table.values()), sorted(model.values()));
  });
  fc.assert(property, { seed: 1 });
});

test('the next id skips those in use', (t) => {
  const table = new IdTable();
  table.set(2, {});
  t.deepEqual([table.nextId(), table.nextId()], [1, 3]);
});
