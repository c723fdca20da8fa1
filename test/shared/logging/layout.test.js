import test from 'ava';
import fc from 'fast-check';
import { decodeLogEvent, encodeLogEvent } from '#shared/logging/events.js';
import { compileLayout } from '#shared/logging/layout/index.js';
import { logEvent } from './fixtures.js';

const stack = [
  'Error: outer',
  '\tat a (a.js:1:1)',
  '\tat b (b.js:2:1)',
  'Caused by: Error: inner',
  '\tat c (c.js:3:1)',
];
const caller = { file: 'app.ts', className: 'Cart', method: 'add', line: 7 };

test('an error follows the line, unless the layout places, shortens or drops it', (t) => {
  const print = (pattern) => compileLayout(pattern)(logEvent({ stack }));
  t.is(print('%m%n'), `hello\n${stack.join('\n')}\n`);
  t.is(print('%m%n%ex{short}'), `hello\n${stack.toSpliced(2, 1).join('\n')}\n`);
  t.is(print('%m%n%nopex'), 'hello\n');
});

test('markers, the caller and the MDC survive the wire, and are printed', (t) => {
  const sent = logEvent({ markers: ['A', 'B'], caller, properties: ['k', 'v'], requestId: 'r' });
  const event = decodeLogEvent(encodeLogEvent(sent));
  t.is(compileLayout('%marker %C.%M %F:%L %X %X{requestId}')(event), 'A B Cart.add app.ts:7 k=v r');
  t.like(JSON.parse(compileLayout('json')(event)), { message: 'hello', markers: ['A', 'B'], caller, mdc: { k: 'v' } });
});

for (const [pattern, lines] of [
  ['%t %c %m %X %X{k} %marker %requestId%n', 2],
  ["%replace(%m){'x', 'y'} %highlight(%-9(%m))%n", 2],
  ["%replace(%m%n%ex){'x', 'y'}", 2],
  ['json', 1],
]) {
  test(`no value adds a line to ${pattern}`, (t) => {
    const layout = compileLayout(pattern);
    const breaksNothing = (text) => {
      const fields = { origin: text, logger: text, message: text, requestId: text };
      const printed = layout(logEvent({ ...fields, markers: [text], properties: ['k', text], stack: [text] }));
      return printed.match(/[\r\n]/g).length === lines;
    };
    const texts = fc.string({ unit: fc.constantFrom('\r', '\n', '\t', 'x', '\\') });
    t.notThrows(() => fc.assert(fc.property(texts, breaksNothing), { seed: 1 }));
  });
}
