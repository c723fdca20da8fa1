import { NO_DETAILS } from '../../dist/shared/logging/access-details.js';
import { NAMED_DETAILS } from '../../dist/shared/logging/access-needs.js';

/** A request that began at 2024-03-05T07:08:09.012345Z and took 34,567 µs. */
export function accessRecord({ details, ...fields } = {}) {
  return {
    timestamp: 1709622489046,
    durationMicros: 34_567,
    status: 200,
    bytesSent: 11,
    bytesReceived: 0,
    method: 'GET',
    target: '/',
    httpVersion: '1.1',
    remoteAddr: '127.0.0.1',
    peerAddr: '127.0.0.1',
    serverName: 'example.com',
    user: null,
    worker: 'worker-1',
    requestId: '0b0e7c3e-5a53-4c1d-9f6a-2d7f3c9e8a41',
    traceId: '4bf92f3577b34da6a3ce929d0e0e4736',
    headers: null,
    upstream: null,
    ...fields,
    details: { ...NO_DETAILS, startMicros: 1709622489012345, ...details },
  };
}

/** The format's line for a record that, like a real one, carries only what the format has asked for. */
export function lineOf({ line, needs }, record) {
  const details = { ...NO_DETAILS };
  for (const name of needs.fields) if (name in details) details[name] = record.details[name];
  for (const list of NAMED_DETAILS) {
    const wanted = needs[list].map((name) => name.toLowerCase());
    details[list] = record.details[list].filter((_, at, pairs) => wanted.includes(pairs[at - (at % 2)].toLowerCase()));
  }
  return line({ ...record, headers: needs.fields.includes('headers') ? record.headers : null, details });
}
