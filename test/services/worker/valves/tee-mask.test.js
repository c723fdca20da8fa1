import test from 'ava';
import fc from 'fast-check';
import { maskBody } from '#services/worker/valves/tee-mask.js';
import { isSecretName } from '#shared/logging/secrets.js';

const FORM = 'application/x-www-form-urlencoded';
const part = (disposition, value) => `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${value}\r\n`;
const CASES = [
  [FORM, 'user=ann&Pass%77ord=§§&x=1', 'user=ann&Pass%77ord=***&x=1'],
  [FORM, '{"password":"§&§"}', '{"password":"***"}'],
  ['application/json', '{"a":"x=y","newPassword" : "§\\"§","b":2}', '{"a":"x=y","newPassword" : "***","b":2}'],
  ['text/plain', '[{"secrets":{"a":["§", "}§"]},"pass\\u0077ord":§}]', '[{"secrets":"***","pass\\u0077ord":"***"}]'],
  ['text/event-stream', 'data: {"token":"§"}\n\n', 'data: {"token":"***"}\n\n'],
  [
    'text/xml',
    '<a pwd="§"><n:password t="1">§</n:password>b</a>',
    '<a pwd="***"><n:password t="1">***</n:password>b</a>',
  ],
  [
    'multipart/form-data; boundary=b',
    `${part('name="a"', '1')}${part('name="password"', '§')}${part('name="f"; filename="f"', '§')}--b--`,
    `${part('name="a"', '1')}${part('name="password"', '***')}${part('name="f"; filename="f"', '[file]')}--b--`,
  ],
];

test('secret fields are masked, wherever the body is cut', (t) => {
  for (const [type, body, masked] of CASES) {
    t.is(maskBody(body, type, isSecretName), masked);
    for (let end = 0; end < body.length; end++) t.notRegex(maskBody(body.slice(0, end), type, isSecretName), /§/);
  }
});

test('a body without secret names stays as it is', (t) => {
  const text = fc.string({ unit: fc.constantFrom(...'"\\{}[]:,<>=& a%') });
  const property = fc.property(text, fc.constantFrom(FORM, 'application/json', ''), (body, type) => {
    t.is(maskBody(body, type, isSecretName), body);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
