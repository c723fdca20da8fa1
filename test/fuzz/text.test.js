import test from 'ava';
import fc from 'fast-check';
import { parameterLimit } from '#services/worker/valves/parameter-limit.js';
import { parseUrlTemplate } from '#shared/app/url-template.js';
import { decoderFor } from '#shared/http/charset.js';
import { parseCookies } from '#shared/http/cookies.js';
import { parseHost } from '#shared/http/host.js';
import { parseParameterised } from '#shared/http/media-type.js';
import { parseFileNamePattern } from '#shared/logging/file-name-pattern.js';
import { continueTrace, formatTraceparent } from '#shared/telemetry/trace-context.js';

const RUNS = { seed: 6, numRuns: 1500 };
const AWKWARD = [' ', '\t', '\0', '"', '\\', '%', 'é', '\ud800', '__proto__', 'constructor', '99999999999'];
const CRASH = /Cannot read|is not (a function|iterable)|call stack|Invalid (regular|time|array)|URI malformed/;
const TRACEPARENT = /^00-[\da-f]{32}-[\da-f]{16}-0[01]$/;

const holdsText = (pairs) => [...pairs].every(([name, value]) => name !== '' && typeof value === 'string');
const readLimits = (text) => parameterLimit.create({ file: 'f' }, { readFile: () => text, warn() {} });

/** For each parser: the pieces of its syntax, a check of what it gives, and what its refusals look like, if it has any. */
const PARSERS = {
  cookies: [['a', '=', ';', 'a=b'], (text) => holdsText(Object.entries(parseCookies(text)))],
  'media type': [['a/b', ';', '=', 'q="'], (text) => holdsText(parseParameterised(text).parameters)],
  charset: [['utf', '-8', '-16', 'latin1'], (text) => decoderFor(text)(Buffer.alloc(0)) === '', /character set/],
  host: [['a', '.', ':', '[', ']', '::1', '80'], (text) => /^\S+$/.test(parseHost(text).name), /host/i],
  traceparent: [
    ['00-', 'ff-', '-', '-01', `${'a'.repeat(32)}-${'b'.repeat(16)}`, '0'.repeat(16)],
    (text) => TRACEPARENT.test(formatTraceparent(continueTrace(text))),
  ],
  'URL template': [['/', '/', '{', '}', '{a}', '*', 'a'], (text) => parseUrlTemplate(`/${text}`).length > 0, /url/],
  'file name pattern': [
    ['%d', '%d{', '%i', '}', 'yyyy', '-MM', 'HH', ',', 'aux', 'UTC', "'", '/', '.gz', '(', '['],
    (text) => typeof parseFileNamePattern(text) === 'object',
    /\w+ \w+/,
  ],
  'parameter limit file': [
    ['/a', '.*', '(', ')', '[', '{', '=', '=1', ',', '-1', '=1,2,3', '#', '\n'],
    (text) => typeof readLimits(text).invoke === 'function',
    /^(f:\d+: \S.*(\n|$))+$/,
  ],
};

for (const [name, [pieces, isSound, refusal]] of Object.entries(PARSERS)) {
  test(`any ${name} is read, or refused with its cause`, (t) => {
    const unit = fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...pieces) }, fc.constantFrom(...AWKWARD));
    let read = 0;
    const holds = (text) => {
      try {
        return isSound(text) && ++read > 0;
      } catch (error) {
        if (!refusal?.test(error.message) || CRASH.test(error.message)) throw error;
        return true;
      }
    };
    fc.assert(fc.property(fc.string({ unit, maxLength: 8 }), holds), RUNS);
    t.true(read > 0);
    // As long as a request's head may be. Backtracking would outlast the test's timeout.
    for (const piece of [...pieces, ...AWKWARD]) t.true(holds(`${piece.repeat(16_384 / piece.length)}!`), piece);
  });
}
