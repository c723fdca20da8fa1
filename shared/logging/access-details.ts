import { isCount, isText, isTexts } from './guards.ts';

/** Name, value, name, value, …: in their order, with repeats. */
export type Pairs = readonly string[];

/**
 * What an access event carries only where some appender needs it: see `AccessNeeds`. Each is null or empty otherwise,
 * and where there is nothing to tell. What comes from the wire is latin1, one character for each byte.
 */
export interface AccessDetails {
  /** Epoch microseconds. The end is this plus `durationMicros`. */
  startMicros: number | null;
  /** From the start until the head of the answer was written. */
  firstByteMicros: number | null;
  /** With the request line or status line, and the headers. Chunk framing is not counted. */
  totalBytesReceived: number | null;
  totalBytesSent: number | null;
  statusText: string | null;

  localAddr: string | null;
  localPort: number | null;
  peerPort: number | null;
  /** These two are as the valves left them. Without a valve, the port is the Host header's, or else 80 or 443. */
  scheme: string | null;
  serverPort: number | null;
  /** The ingress's process. */
  pid: number | null;
  /** Counts from 1 in each ingress. */
  connectionId: number | null;
  /** 1 for a connection's first request. */
  connectionRequests: number | null;
  /** From the opening of the connection to the end of this request. */
  connectionMicros: number | null;
  /** `X` where the answer was not completed, `+` where the connection may stay open, `-` where it closes. */
  connectionStatus: string | null;
  /** Whether it arrived before the previous request of its connection was answered. */
  pipelined: boolean | null;
  /** In this ingress when the request ended, itself included. */
  requestsInProgress: number | null;
  /** Such as `TLSv1.3`. */
  tlsProtocol: string | null;
  /** OpenSSL's name. */
  tlsCipher: string | null;
  tlsServerName: string | null;
  tlsSessionReused: boolean | null;
  /** The name in a Basic Authorization header, whether or not anything has checked it. */
  basicUser: string | null;

  /** The worker's thread, as in application events. */
  thread: string | null;
  /** The endpoint's `url`, such as `/orders/{id}`. */
  route: string | null;
  /** Decoded and normalised, as the valves left it. Unicode, not latin1. */
  path: string | null;
  /** Only where a valve changed it: the empty string if it removed it. */
  rewrittenQuery: string | null;
  /** A digest, which cannot be used as the cookie. */
  sessionId: string | null;
  sessionIsNew: boolean | null;
  /** All that the application put in `request.logFields`. Unicode. */
  logFields: Pairs;

  /** From the `tee` valve, capped and masked. Header names are as sent, and bodies are Unicode. */
  teeRequestHeaders: Pairs;
  teeRequestBody: string | null;
  teeResponseHeaders: Pairs;
  teeResponseBody: string | null;

  /** Not masked. Names are in lower case; asking for `x-tag` or `x_tag` brings both. */
  requestHeaders: Pairs;
  responseHeaders: Pairs;
  /** Names and values as sent, quotes included. Asking for a name brings it in every letter case. */
  cookies: Pairs;
  /** Decoded: the query's, then the form's if the application has read it. Unicode, like the attributes. */
  parameters: Pairs;
  attributes: Pairs;
  sessionAttributes: Pairs;
}

const NONE: Pairs = Object.freeze([]);
const isFlag = (value: unknown): value is boolean => typeof value === 'boolean';
const isPairs = (value: unknown): value is Pairs => isTexts(value) && value.length % 2 === 0;

const GUARDS: { [Name in keyof AccessDetails]: (value: unknown) => value is NonNullable<AccessDetails[Name]> } = {
  startMicros: isCount,
  firstByteMicros: isCount,
  totalBytesReceived: isCount,
  totalBytesSent: isCount,
  statusText: isText,
  localAddr: isText,
  localPort: isCount,
  peerPort: isCount,
  scheme: isText,
  serverPort: isCount,
  pid: isCount,
  connectionId: isCount,
  connectionRequests: isCount,
  connectionMicros: isCount,
  connectionStatus: isText,
  pipelined: isFlag,
  requestsInProgress: isCount,
  tlsProtocol: isText,
  tlsCipher: isText,
  tlsServerName: isText,
  tlsSessionReused: isFlag,
  basicUser: isText,
  thread: isText,
  route: isText,
  path: isText,
  rewrittenQuery: isText,
  sessionId: isText,
  sessionIsNew: isFlag,
  logFields: isPairs,
  teeRequestHeaders: isPairs,
  teeRequestBody: isText,
  teeResponseHeaders: isPairs,
  teeResponseBody: isText,
  requestHeaders: isPairs,
  responseHeaders: isPairs,
  cookies: isPairs,
  parameters: isPairs,
  attributes: isPairs,
  sessionAttributes: isPairs,
};

/** Shared by all the events that carry none. */
export const NO_DETAILS = Object.freeze(
  Object.fromEntries(Object.entries(GUARDS).map(([name, guard]) => [name, guard === isPairs ? NONE : null])),
) as Readonly<Record<keyof AccessDetails, unknown>> as Readonly<AccessDetails>;

/** Reads a `DetailList`, in which the last of a name counts. What this release does not know, or cannot read, is passed over. */
export function fromDetailList(list: unknown): Readonly<AccessDetails> {
  if (!Array.isArray(list)) return NO_DETAILS;
  const details = { ...NO_DETAILS };
  for (let at = 0; at < list.length; at += 2) {
    const name: unknown = list[at];
    const value: unknown = list[at + 1];
    if (isDetail(name) && GUARDS[name](value)) (details as Record<string, unknown>)[name] = value;
  }
  return details;
}

function isDetail(name: unknown): name is keyof AccessDetails {
  return isText(name) && Object.hasOwn(GUARDS, name);
}
