import { withSynonyms } from '../pattern/compile.ts';
import { compileStrftime } from '../pattern/strftime.ts';
import type { UpstreamRecord } from '../upstream-record.ts';
import { requestBody } from './dumps.ts';
import { toBytes } from './escapes.ts';
import { combine, constant, detail, field, first, joined, map, mapPresent, named, type Field } from './field.ts';
import * as fields from './fields.ts';
import { commonLogTime, dated, duration, end, inUnit } from './times.ts';

type Variable = Field | ((timeZone: string | undefined) => Field);

/** Variables of what Penstock does not do or record. They print as they do in an nginx that has not set them. */
const NEVER_SET = `document_root realpath_root gzip_ratio limit_req_status limit_conn_status proxy_protocol_addr
  proxy_protocol_port upstream_cache_status upstream_bytes_sent upstream_queue_time ssl_ciphers ssl_curve ssl_curves
  ssl_alpn_protocol ssl_early_data ssl_session_id ssl_client_cert ssl_client_escaped_cert ssl_client_raw_cert
  ssl_client_fingerprint ssl_client_i_dn ssl_client_i_dn_legacy ssl_client_s_dn ssl_client_s_dn_legacy
  ssl_client_serial ssl_client_v_start ssl_client_v_end ssl_client_v_remain request_body_file`.split(/\s+/);

const args = map(fields.finalQuery, (query) => (query === '' ? null : query));
const upstream = <Key extends keyof UpstreamRecord>(key: Key): Field<UpstreamRecord[Key] | null> =>
  field((record) => record.upstream?.[key] ?? null);
const ifProxied = (source: Field): Field => map(source, (value, record) => record.upstream && value);

export const VARIABLES = withSynonyms<Variable>({
  ...Object.fromEntries(NEVER_SET.map((name) => [name, constant(null)])),
  remote_addr: fields.remoteAddr,
  binary_remote_addr: map(fields.remoteAddr, addressBytes),
  remote_port: map(fields.peerPort, (port, record) => (record.remoteAddr === record.peerAddr ? port : '')),
  remote_user: combine(detail('basicUser'), fields.user, (basic, user) =>
    user === null ? basic : toBytes(user, 'unicode'),
  ),
  realip_remote_addr: fields.peerAddr,
  realip_remote_port: fields.peerPort,
  proxy_add_x_forwarded_for: map(fields.requestHeader('x-forwarded-for'), (hops, { remoteAddr }) =>
    [...hops, remoteAddr].join(', '),
  ),
  server_addr: fields.localAddr,
  server_port: fields.localPort,
  server_protocol: fields.protocol,
  'host server_name': fields.host,
  hostname: fields.machineName,
  nginx_version: () => constant(fields.release()),
  pid: detail('pid'),
  scheme: fields.scheme,
  https: map(fields.secure, (secure) => (secure ? 'on' : '')),
  http2: map(fields.protocol, (protocol) => (protocol.startsWith('HTTP/2') ? 'h2' : '')),
  http3: constant(''),

  request: fields.requestLine,
  request_method: fields.method,
  request_uri: map(fields.target, (target) => target.replace(/^https?:\/\/[^/?]*/i, '')),
  'uri document_uri request_filename': fields.finalPath,
  'args query_string': args,
  is_args: map(args, (query) => (query === null ? '' : '?')),
  content_type: first(fields.requestHeader('content-type')),
  content_length: first(fields.requestHeader('content-length')),
  request_body: map(requestBody, (body) => (body === '' ? null : body)),
  request_length: fields.totalBytesReceived,
  request_id: map(fields.OWN_FIELDS.requestId, (id) => id.replaceAll('-', '')),
  request_completion: map(fields.connectionStatus, (status) => (status === 'X' ? '' : 'OK')),
  request_time: inUnit(duration, 'fracsec'),
  status: fields.status,
  body_bytes_sent: fields.bodyBytes,
  bytes_sent: fields.totalBytesSent,
  limit_rate: constant(0),

  connection: detail('connectionId'),
  connection_requests: detail('connectionRequests'),
  connection_time: inUnit(detail('connectionMicros'), 'fracsec'),
  pipe: map(detail('pipelined'), (pipelined) => (pipelined ? 'p' : '.')),
  msec: inUnit(end, 'fracsec'),
  time_local: (timeZone) => commonLogTime(end, timeZone),
  time_iso8601: (timeZone) =>
    map(dated(end, compileStrftime('%FT%T%z', timeZone)), (time) => `${time.slice(0, -2)}:${time.slice(-2)}`),

  'upstream_addr proxy_host': upstream('address'),
  proxy_port: mapPresent(upstream('address'), (address) => /:(\d+)$/.exec(address)?.[1] ?? null),
  upstream_status: upstream('status'),
  upstream_connect_time: inUnit(upstream('connectMicros'), 'fracsec'),
  upstream_header_time: inUnit(upstream('headerMicros'), 'fracsec'),
  upstream_response_time: inUnit(upstream('responseMicros'), 'fracsec'),
  'upstream_response_length upstream_bytes_received': upstream('bytes'),

  ssl_protocol: detail('tlsProtocol'),
  ssl_cipher: detail('tlsCipher'),
  ssl_server_name: detail('tlsServerName'),
  ssl_session_reused: mapPresent(detail('tlsSessionReused'), (reused) => (reused ? 'r' : '.')),
  ssl_client_verify: mapPresent(detail('tlsProtocol'), () => 'NONE'),

  'trace_id otel_trace_id': fields.OWN_FIELDS.traceId,
  worker: fields.OWN_FIELDS.worker,
  route: fields.OWN_FIELDS.route,
  session_id: fields.sessionId,
});

/** Variables whose name goes on with that of a header, a cookie or the like. */
export const FAMILIES: Record<string, (name: string) => Field> = {
  http_: (name) => header('requestHeaders', name),
  sent_http_: (name) => header('responseHeaders', name),
  upstream_http_: (name) => ifProxied(header('responseHeaders', name)),
  upstream_cookie_: (name) => ifProxied(map(fields.responseHeader('set-cookie'), (all) => valueIn(all, name))),
  sent_trailer_: () => constant(null),
  upstream_trailer_: () => constant(null),
  cookie_: (name) => first(fields.rawCookie(name)),
  arg_: (name) => mapPresent(args, (query) => valueIn(query.split('&'), name, '&')),
  attribute_: fields.attribute,
  session_: fields.sessionAttribute,
  field_: fields.logField,
};

function header(list: 'requestHeaders' | 'responseHeaders', variable: string): Field {
  const name = variable.toLowerCase().replaceAll('_', '-');
  // As in nginx, a client cannot pass `X_Real_IP` off as the `X-Real-IP` that a proxy sets.
  return joined(named(list, name, 'bytes'), name === 'cookie' ? '; ' : ', ');
}

/** The value of the first `name=value`, in any letter case, up to `terminator`. */
function valueIn(pairs: string[], name: string, terminator = ';'): string | null {
  const prefix = `${name.toLowerCase()}=`;
  const pair = pairs.find((each) => each.slice(0, prefix.length).toLowerCase() === prefix);
  return pair?.slice(prefix.length).split(terminator, 1)[0] ?? null;
}

function addressBytes(address: string): string {
  const bytesOf = (groups = ''): number[] =>
    (groups.match(/[^:]+/g) ?? []).flatMap((group) =>
      group.includes('.') ? group.split('.').map(Number) : [parseInt(group, 16) >> 8, parseInt(group, 16)],
    );
  const [head, tail] = address.split('::');
  const [front, back] = [bytesOf(head), bytesOf(tail)];
  const gap = tail === undefined ? 0 : Math.max(0, 16 - front.length - back.length);
  return Buffer.from([...front, ...Buffer.alloc(gap), ...back]).toString('latin1');
}
