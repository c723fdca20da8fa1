import { hostname } from 'node:os';
import { FACILITIES, type SyslogSettings } from '../../../shared/logging/appender-settings/syslog.ts';
import type { Level } from '../../../shared/logging/levels.ts';
import type { TextFormat } from './text-format.ts';

const SEVERITIES: Record<Level, number> = { ERROR: 3, WARN: 4, INFO: 6, DEBUG: 7, TRACE: 7 };
const MAX_DATAGRAM_BYTES = 8192;

/** RFC 5424 messages around the lines of `text`. For TCP each has its length in front, as in RFC 6587. */
export function syslogFormat({ facility, appName, protocol }: SyslogSettings, text: TextFormat): TextFormat {
  const sender = `${hostname().replace(/[^!-~]/g, '') || '-'} ${appName} -`;
  const base = 8 * FACILITIES.indexOf(facility);
  const message = (level: Level, time: number, id: string, line: Buffer): Buffer => {
    const header = Buffer.from(`<${base + SEVERITIES[level]}>1 ${new Date(time).toISOString()} ${sender} ${id} - `);
    const whole = Buffer.concat([header, line.at(-1) === 0x0a ? line.subarray(0, -1) : line]);
    return protocol === 'tcp' ? Buffer.concat([Buffer.from(`${whole.length} `), whole]) : fitDatagram(whole);
  };
  return {
    access: (record) => message('INFO', record.timestamp, 'access', text.access(record)),
    log: (event) => message(event.level, event.timestamp, '-', text.log(event)),
    header: '',
  };
}

function fitDatagram(message: Buffer): Buffer {
  let end = MAX_DATAGRAM_BYTES;
  // Not in the middle of a character.
  while (((message[end] ?? 0) & 0xc0) === 0x80) end--;
  return message.subarray(0, end);
}
