import type { AccessRecord } from '../../../shared/logging/access-record.ts';
import { printable } from '../../../shared/logging/text.ts';

function requestLine({ method, target, httpVersion }: AccessRecord): string {
  return `${method} ${target} HTTP/${httpVersion}`;
}

/** The console's line for a request. What a client can choose is quoted, so it cannot pass for another field. */
export function formatAccessLine(record: AccessRecord): string {
  const fields = [
    new Date(record.timestamp).toISOString(),
    record.remoteAddr,
    record.user === null ? '-' : JSON.stringify(record.user),
    JSON.stringify(requestLine(record)),
    record.status,
    record.bytesSent,
    `${(record.durationMicros / 1000).toFixed(1)}ms`,
    record.requestId,
  ];
  return `${printable(fields.join(' '))}\n`;
}
