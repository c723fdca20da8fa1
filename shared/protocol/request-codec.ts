import type { AccessNeeds } from '../logging/access-needs.ts';
import { decode, detached, encode, ProtocolError } from './codec.ts';
import type { RequestFacts, RequestHead, ResponseHead } from './request.ts';
import {
  binary,
  fits,
  flag,
  isObject,
  nullable,
  number,
  objectOf,
  optional,
  pairs,
  text,
  texts,
  type Check,
  type Shape,
} from './shape.ts';
import { extrasOf, traceExtras, withExtras, type TraceExtras } from './trace-codec.ts';

// Tuples, since names would be most of a small message. A later release may add elements at the end.

/** `true` stands for a body that follows in chunks. */
export type RequestBody = Uint8Array | true | null;

type RequestTuple = [
  requestId: string,
  method: string,
  target: string,
  httpVersion: string,
  remoteAddr: string,
  localAddr: string,
  traceId: string,
  spanId: string,
  sampled: boolean,
  secure: boolean,
  remotePort: number,
  localPort: number,
  rawHeaders: string[],
  body: RequestBody,
  wanted?: AccessNeeds | undefined,
  trace?: TraceExtras,
  sentMicros?: number,
];

export function encodeRequest(head: RequestHead, body: RequestBody): Uint8Array {
  const tuple: RequestTuple = [
    head.requestId,
    head.method,
    head.target,
    head.httpVersion,
    head.remoteAddr,
    head.localAddr,
    head.trace.traceId,
    head.trace.spanId,
    head.trace.sampled,
    head.secure,
    head.remotePort,
    head.localPort,
    head.rawHeaders,
    body,
  ];
  const extras = extrasOf(head.trace);
  if (extras) tuple.push(head.wanted, extras, head.sentMicros);
  else if (head.wanted) tuple.push(head.wanted);
  return encode(tuple);
}

export function decodeRequest(bytes: Uint8Array): { head: RequestHead; body: RequestBody } {
  const tuple = decode(bytes);
  if (!fits<RequestTuple>(tuple, REQUEST_SHAPE)) throw new ProtocolError('malformed request');
  const head: RequestHead = {
    requestId: tuple[0],
    method: tuple[1],
    target: tuple[2],
    httpVersion: tuple[3],
    remoteAddr: tuple[4],
    localAddr: tuple[5],
    trace: withExtras({ traceId: tuple[6], spanId: tuple[7], sampled: tuple[8] }, tuple[15]),
    secure: tuple[9],
    remotePort: tuple[10],
    localPort: tuple[11],
    rawHeaders: tuple[12],
  };
  if (tuple[14]) head.wanted = tuple[14];
  if (tuple[16]) head.sentMicros = tuple[16];
  return { head, body: tuple[13] };
}

export interface WholeResponse extends ResponseHead {
  body: string | Uint8Array | null;
}

type ResponseTuple = [
  status: number,
  statusText: string | null,
  headers: string[],
  facts: RequestFacts | null,
  body: string | Uint8Array | null,
];

export function encodeResponse(head: ResponseHead, body: WholeResponse['body']): Uint8Array {
  return encode([head.status, head.statusText, head.headers, head.facts, body] satisfies ResponseTuple);
}

export function decodeResponse(bytes: Uint8Array): WholeResponse {
  const tuple = decode(bytes);
  if (!fits<ResponseTuple>(tuple, RESPONSE_SHAPE)) throw new ProtocolError('malformed response');
  return { status: tuple[0], statusText: tuple[1], headers: tuple[2], facts: tuple[3], body: tuple[4] };
}

/** The facts of a streamed answer come again with its end. */
export function encodeFacts(facts: RequestFacts | null): Uint8Array {
  return detached(encode(facts));
}

export function decodeFacts(bytes: Uint8Array): RequestFacts | null {
  const facts = decode(bytes);
  if (!factsOrNull(facts)) throw new ProtocolError('malformed facts');
  return facts as RequestFacts | null;
}

const lists: Check = (value) => isObject(value) && Object.values(value).every(texts);
const bytesOrNull = nullable(binary);
const factsOrNull = nullable(
  objectOf({
    route: optional(text),
    user: optional(text),
    remoteAddr: optional(text),
    serverName: optional(text),
    upstream: optional(objectOf({ address: text })),
    details: optional(Array.isArray),
  }),
);

const REQUEST_SHAPE: Shape<RequestTuple> = [
  ...([text, text, text, text, text, text, text, text] as const),
  ...([flag, flag, number, number, pairs] as const),
  (body) => body === true || bytesOrNull(body),
  (wanted: unknown) => wanted === undefined || lists(wanted),
  traceExtras,
  optional(number),
];

const RESPONSE_SHAPE: Shape<ResponseTuple> = [
  number,
  nullable(text),
  pairs,
  factsOrNull,
  (body) => text(body) || bytesOrNull(body),
];
