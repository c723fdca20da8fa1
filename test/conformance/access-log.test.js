import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import test from 'ava';
import { compileAccessFormat } from '../../dist/shared/logging/access-format/index.js';
import { accessRecord, lineOf } from '../support/access-record.js';

// The cases were recorded on a machine in this zone.
process.env.TZ = 'UTC';

const { requests, formats } = JSON.parse(readFileSync(new URL('cases/access-log.json', import.meta.url), 'utf8'));

/** What the cluster learns of a request to the application behind the cases. */
function recordOf({ method, target, headers, body }) {
  const sent = [...headers, ...(body ? [['Content-Length', String(body.length)]] : []), ['Connection', 'close']];
  const header = (name) => sent.find((pair) => pair[0] === name)?.[1];
  const [serverName, serverPort = 80] = header('Host').split(':');
  const status = Number(/^\/status\/(\d+)/.exec(target)?.[1] ?? 200);
  const length = status === 200 ? 11 : 0;
  const form = header('Content-Type')?.endsWith('urlencoded') ? body : '';
  const details = {
    firstByteMicros: 30_000,
    totalBytesReceived: 150,
    totalBytesSent: 200,
    localAddr: '127.0.0.1',
    localPort: 8080,
    peerPort: 50_000,
    scheme: 'http',
    serverPort: Number(serverPort),
    pid: 4242,
    connectionId: 26,
    connectionRequests: 1,
    connectionMicros: 35_000,
    connectionStatus: '-',
    basicUser: header('Authorization') ? atob(header('Authorization').slice(6)).split(':')[0] : null,
    teeRequestBody: body ?? null,
    requestHeaders: sent.flatMap(([name, value]) => [name.toLowerCase(), value]),
    responseHeaders: Object.entries({
      'x-reply': 'pong',
      'set-cookie': 'theme=dark',
      'content-type': 'text/plain',
      'content-length': String(length),
    }).flat(),
    cookies: (header('Cookie')?.split('; ') ?? []).flatMap((pair) => /(.*?)=(.*)/.exec(pair).slice(1)),
    parameters: [...new URLSearchParams(`${target.split('?')[1] ?? ''}&${form}`)].flat(),
  };
  return accessRecord({ method, target, serverName, status, bytesSent: method === 'HEAD' ? 0 : length, details });
}

const records = requests.map(recordOf);

function fileOf(options) {
  const format = compileAccessFormat(options);
  const text = (format.header() ?? '') + records.map((record) => lineOf(format, record)).join('');
  return Buffer.from(text, format.encoding);
}

for (const { name, header = [], lines, ...options } of formats) {
  test(`${name} matches ${options.peer}`, (t) => {
    const written = fileOf(options).toString('latin1').split('\n');
    t.is(written.length, header.length + lines.length + 1);
    for (const [at, expected] of [...header, ...lines].entries()) {
      const which = requests[at - header.length]?.name;
      if (typeof expected === 'string') t.is(written[at], expected, which);
      else if (expected) t.regex(written[at], new RegExp(expected.regex), which);
    }
  });
}

const canRunGoAccess = process.env.CI === 'true' || !spawnSync('goaccess', ['--version']).error;

for (const dialect of ['tomcat', 'apache', 'nginx', 'logback']) {
  const title = `GoAccess reads the combined log of ${dialect} with no invalid line`;
  if (!canRunGoAccess) {
    test.skip(`${title} (skipped: goaccess is not installed)`, () => {});
    continue;
  }
  test(title, (t) => {
    const input = fileOf({ dialect, pattern: 'combined' });
    const flags = '--no-global-config --log-format=COMBINED --no-progress --output=json';
    // Node gives a child a socket for its input, and GoAccess wants a pipe.
    const { status, stdout, stderr } = spawnSync('sh', ['-c', `cat | goaccess - ${flags}`], { input });
    t.is(status, 0, String(stderr));
    t.like(JSON.parse(stdout).general, { valid_requests: requests.length, failed_requests: 0 });
  });
}
