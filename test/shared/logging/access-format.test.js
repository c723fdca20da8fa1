import test from 'ava';
import { compileAccessFormat } from '../../../dist/shared/logging/access-format/index.js';
import { accessRecord, lineOf } from '../../support/access-record.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';

const prints = test.macro({
  title: (_, dialect, pattern, __, expected) => `${dialect}: ${pattern} prints ${JSON.stringify(expected)}`,
  exec(t, dialect, pattern, fields, expected) {
    t.is(lineOf(compileAccessFormat({ dialect, pattern, timeZone: 'UTC' }), accessRecord(fields)), `${expected}\n`);
  },
});

const refuses = test.macro({
  title: (_, dialect, pattern) => `${dialect}: "${pattern}" is refused`,
  exec(t, dialect, pattern, message) {
    t.throws(() => compileAccessFormat({ dialect, pattern }), { name: 'PatternError', message });
  },
});

const own = { details: { attributes: ['a', 'x y'], sessionAttributes: ['cart', '3'], logFields: ['plan', 'é'] } };
test(prints, 'tomcat', '%{a}r|%{cart}s|%{field.plan}x|%{traceId}x', own, `x y|3|\\u00e9|${TRACE}`);
test(prints, 'apache', '%{a}n|%{session.cart}x|%{field.plan}x|%{worker}x', own, 'x y|3|\\xc3\\xa9|worker-1');
test(prints, 'nginx', '$attribute_a|$session_cart|$field_plan|$trace_id', own, `x y|3|\\xC3\\xA9|${TRACE}`);
test(prints, 'w3c', 'x-R(a) x-S(cart) x-F(plan) x-worker', own, '"x y" "3" "\\u00e9" worker-1');
test(prints, 'logback', '%reqAttribute{a}|%sessionAttribute{cart}|%field{plan}|%traceId', own, `x y|3|é|${TRACE}`);
test(prints, 'aem', '%{a}r %{field.plan}x', own, 'x%20y é');

const busy = { target: '/a%20b', details: { requestsInProgress: 3 } };
test(prints, 'aem', '%G %O %D %U', busy, '2024-03-05 07:08:09.046 +0000 3 34 /a%2520b');
test(prints, 'aem', '%R "%r"', busy, 'GET%20/a%2520b%20HTTP/1.1 "GET /a%20b HTTP/1.1"');

const proxied = {
  remoteAddr: '2001:db8::1',
  upstream: { address: 'api:81', status: 502, connectMicros: 1999, headerMicros: null, responseMicros: 2e6, bytes: 7 },
  details: { peerPort: 5000, requestHeaders: ['x-forwarded-for', '192.0.2.1'], responseHeaders: ['etag', 'v1'] },
};
const UPSTREAM = '$upstream_addr $upstream_status $upstream_connect_time $upstream_header_time $upstream_response_time';
test(prints, 'nginx', UPSTREAM, proxied, 'api:81 502 0.001 - 2.000');
test(prints, 'nginx', UPSTREAM, {}, '- - - - -');
test(prints, 'nginx', '$upstream_http_etag $upstream_response_length $proxy_port', proxied, 'v1 7 81');
test(prints, 'nginx', '$upstream_http_etag', { details: proxied.details }, '-');
test(prints, 'nginx', '$proxy_add_x_forwarded_for', proxied, '192.0.2.1, 2001:db8::1');
test(prints, 'nginx', '$realip_remote_addr:$realip_remote_port', proxied, '127.0.0.1:5000');
test(prints, 'nginx', '$binary_remote_addr', proxied, ` \\x01\\x0D\\xB8${'\\x00'.repeat(11)}\\x01`);
test(prints, 'apache', '%a %{c}a', proxied, '2001:db8::1 127.0.0.1');

const tls = { details: { scheme: 'https', tlsProtocol: 'TLSv1.3', tlsCipher: 'AES', tlsSessionReused: true } };
test(prints, 'nginx', '$https $ssl_protocol $ssl_cipher $ssl_session_reused', tls, 'on TLSv1.3 AES r');
test(prints, 'apache', '%{HTTPS}e %{SSL_PROTOCOL}x', tls, 'on TLSv1.3');

const rewritten = { target: '/old?a=1', details: { path: '/new', rewrittenQuery: 'a=2' } };
test(prints, 'apache', '%U%<q %>U%q', rewritten, '/old?a=1 /new?a=2');
test(prints, 'nginx', '$request_uri $uri $arg_a', rewritten, '/old?a=1 /new 2');
test(prints, 'apache', '%U', { target: '/%zz/../..?a' }, '/%zz/../..');
test(prints, 'tomcat', '%{begin:msec}t %{end:msec}t [%q]', {}, '1709622489012 1709622489046 []');
test(prints, 'tomcat', '%s\n', {}, '200');

const teed = {
  details: {
    teeRequestHeaders: ['Cookie', '***'],
    teeRequestBody: 'one\r\ntwo',
    teeResponseHeaders: ['ETag', 'v1'],
    teeResponseBody: 'done',
    requestHeaders: ['cookie', 'sid=1'],
  },
};
test(prints, 'logback', '%fullRequest|%i{Cookie}', teed, 'GET / HTTP/1.1\nCookie: ***\n\none\\r\\ntwo|sid=1');
test(prints, 'logback', '%fullResponse', teed, 'HTTP/1.1 200 OK\nETag: v1\n\ndone\n');
test(
  prints,
  'logback',
  '%fullRequest|%i',
  { headers: ['cookie', '***'] },
  'GET / HTTP/1.1\ncookie: ***\n\n|{cookie=***}',
);
test(prints, 'logback', "%replace(%U){'(?<=/)(\\d+)', '<$1>'}", { target: '/1/a2' }, '/<1>/a2');

test(refuses, 'nginx', '$remote_adr', 'unknown token "$remote_adr"; did you mean "$remote_addr"?');
test(refuses, 'nginx', '$htp_referer', /did you mean "\$http_referer"/);
test(refuses, 'nginx', '$constructor', /unknown token/);
test(refuses, 'nginx', '${uri', /name of a variable/);
test(refuses, 'w3c', 'date cs-metod', /did you mean "cs-method"/);
test(refuses, 'logback', '%statusKode', /did you mean "%statusCode"/);
test(refuses, 'logback', '%(%s', /"\(" is not closed/);
test(refuses, 'logback', "%replace(%U){'a', '$1'}", /has no group \$1/);
test(refuses, 'logback', '%t{HH, Europe/Berln}', /did you mean "Europe\/Berlin"/);
test(refuses, 'tomcat', '%M', /did you mean "%m"/);
test(refuses, 'tomcat', '%Z', /unknown token "%Z"; did you mean/);
test(refuses, 'tomcat', '%{Referer', /not closed/);
test(refuses, 'tomcat', '%i', /needs a name/);
test(refuses, 'tomcat', '%{traceid2}x', /did you mean "%\{traceId\}x"/);
test(refuses, 'tomcat', '%{yyyy-MM-ddTHH}t', /unknown letter "T"/);
test(refuses, 'apache', 'combind', /did you mean "combined"/);
test(refuses, 'apache', '%{%Q}t', /unknown conversion "%Q"/);
test(refuses, 'apache', ' ', /empty/);
test(refuses, 'json', '%s', /takes no pattern/);

test('json: a line holds the request, with its bytes read as UTF-8', (t) => {
  const details = { requestHeaders: ['user-agent', 'na\xc3\xafve\n', 'referer', '\xe9'], logFields: ['plan', 'gold'] };
  const line = lineOf(compileAccessFormat({ dialect: 'json' }), accessRecord({ target: '/a?b', details }));
  t.like(JSON.parse(line), {
    time: '2024-03-05T07:08:09.046Z',
    path: '/a',
    query: 'b',
    status: 200,
    userAgent: 'naïve\n',
    referer: 'é',
    traceId: TRACE,
    fields: { plan: 'gold' },
  });
});

test('nginx: with JSON escapes, the pattern and the application write UTF-8', (t) => {
  const format = compileAccessFormat({ dialect: 'nginx', escape: 'json', pattern: '{"€":"$remote_user"}' });
  const bytes = Buffer.from(lineOf(format, accessRecord({ user: 'Zoë "😀"' })), format.encoding);
  t.deepEqual(JSON.parse(bytes), { '€': 'Zoë "😀"' });
});

test('w3c: fields folded over lines make one directive', (t) => {
  t.regex(
    compileAccessFormat({ dialect: 'w3c', pattern: 'date\r\n  time\n' }).header(),
    /^#Fields: date time\n#Version/,
  );
});
