import test from 'ava';
import fc from 'fast-check';
import { decodeUtf8 } from '#shared/http/charset.js';
import { parseHost } from '#shared/http/host.js';
import { MultipartParser } from '#shared/http/multipart.js';
import { compilePathPatterns } from '#shared/http/path-pattern.js';
import { parseTarget, restoreSlashes } from '#shared/http/path.js';
import { UrlencodedParser } from '#shared/http/urlencoded.js';

const holds = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 300 });
const joined = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 14, size: 'max' });
const word = fc.string({ unit: 'grapheme', minLength: 1 });
const chunkSize = fc.integer({ min: 1, max: 40 });
const STRICT = { allowEncodedSlash: false };
const multipart = (maxHeaderSize = 512) => new MultipartParser('b', { maxParts: 50, maxHeaderSize }, decodeUtf8);

function feed(parser, bytes, size) {
  for (let end = 0; end < bytes.length; end += size) parser.advance(bytes.subarray(0, end), false);
  parser.advance(bytes, true);
  return parser.form;
}

/** The result, or the status of the refusal. Any other error is a fault. */
function outcome(parse) {
  try {
    return parse();
  } catch (error) {
    if (error.name !== 'HttpError') throw error;
    return error.status;
  }
}

test('path: any target is refused or reduced to a spelling that reduces to itself', (t) => {
  holds(joined('/', '/', '.', '..', 'a', ';', '%2e', '%25', '%3B', '%2f', '%00', '\\', '%C3%A9'), (rest) => {
    const path = outcome(() => parseTarget(`/${rest}`, STRICT).path);
    if (path === 400) return;
    t.notRegex(path, /\/\/|\/\.\.?(\/|$)|[\\\0]/);
    t.is(parseTarget(path.split('/').map(encodeURIComponent).join('/'), STRICT).path, path);
  });
});

test('path: with encoded slashes allowed, a segment comes back as it was', (t) => {
  holds(joined('/', '%', '2F', '2f', '25', 'é'), (text) => {
    const { path } = parseTarget(`/${encodeURIComponent(text)}`, { allowEncodedSlash: true });
    t.is(path.lastIndexOf('/'), 0);
    t.is(restoreSlashes(path.slice(1)), text);
  });
});

test('path: the absolute form gives its authority, and other forms are refused', (t) => {
  t.deepEqual(parseTarget('HTTP://a:81?q', STRICT), { path: '/', queryString: 'q', authority: 'a:81' });
  for (const target of ['', 'a/b', 'ftp://a/', 'http:///a', '/a#b'])
    t.is(
      outcome(() => parseTarget(target, STRICT)),
      400,
    );
});

test('path patterns: a prefix matches whole segments only', (t) => {
  const paths = ['/x', '/x/', '/x/y', '/xy', '/e', '/e/'];
  t.deepEqual(paths.filter(compilePathPatterns(['/x/*', '/e'])), ['/x', '/x/', '/x/y', '/e']);
  t.true(paths.every(compilePathPatterns(['/*'])));
});

test('host: a name is put in lower case, and a malformed one is refused', (t) => {
  t.deepEqual(parseHost('Example.COM:81'), { name: 'example.com', port: 81 });
  for (const host of ['', 'a, b', 'a:65536', 'u@a', 'a/b', '[1:2]'])
    t.is(
      outcome(() => parseHost(host)),
      400,
    );
});

test('urlencoded: reads what URLSearchParams writes, in chunks of any size', (t) => {
  holds(fc.array(fc.tuple(word, word)), chunkSize, (pairs, size) => {
    const sent = new URLSearchParams(pairs);
    const { fields } = feed(new UrlencodedParser(Infinity, decodeUtf8), Buffer.from(sent.toString()), size);
    t.deepEqual(fields, new Map(pairs.map(([name]) => [name, sent.getAll(name)])));
  });
});

test('multipart: content that resembles the boundary survives chunks of any size', (t) => {
  const content = joined('\r', '\n', '\r\n', '--', 'b', 'x').filter((text) => !`\r\n${text}`.includes('\r\n--b'));
  holds(fc.array(content, { minLength: 1 }), chunkSize, (contents, size) => {
    const parts = contents.map((text) => `--b\r\nContent-Disposition: form-data; name=a\r\n\r\n${text}\r\n`);
    t.deepEqual(feed(multipart(), Buffer.from(`preamble\r\n${parts.join('')}--b--`), size).fields.get('a'), contents);
  });
});

test('multipart: the outcome for any input does not depend on its chunks', (t) => {
  const header = '--b\r\nContent-Disposition: form-data; name=a\r\n';
  holds(joined(header, '\r\n', '\r\n', '--b', '--b--', ' ', 'x'), chunkSize, (text, size) => {
    const read = (step) => outcome(() => feed(multipart(60), Buffer.from(text), step).fields);
    t.deepEqual(read(size), read(Infinity));
  });
});

test("multipart: the size of a part's header includes its line ends", (t) => {
  const header = 'Content-Disposition: form-data; name=a\r\n\r\n';
  const read = (limit) => outcome(() => feed(multipart(limit), Buffer.from(`--b\r\n${header}v\r\n--b--`), 1).size);
  t.deepEqual([read(header.length), read(header.length - 1)], [1, 413]);
});
