// All times are microseconds, and are truncated to coarser units.
import { entryOf, type Render } from '../pattern/compile.ts';
import { compileStrftime } from '../pattern/strftime.ts';
import { pad } from '../pattern/time-zone.ts';
import { detail, field, map, mapPresent, type Field } from './field.ts';

export const start = map(
  detail('startMicros', 'own'),
  (micros, record) => micros ?? Math.max(0, record.timestamp * 1000 - record.durationMicros),
);
export const end = map(start, (micros, record) => micros + record.durationMicros);
export const duration = field((record) => record.durationMicros, 'own');
export const firstByte = detail('firstByteMicros', 'own');

export const UNITS = {
  s: (micros: number) => Math.floor(micros / 1e6),
  ms: (micros: number) => Math.floor(micros / 1000),
  us: (micros: number) => micros,
  ns: (micros: number) => micros * 1000,
  fracsec: (micros: number) => `${Math.floor(micros / 1e6)}.${pad(Math.floor(micros / 1000) % 1000, 3)}`,
};

const EPOCH_FORMATS = {
  sec: UNITS.s,
  msec: UNITS.ms,
  usec: UNITS.us,
  msec_frac: (micros: number) => pad(UNITS.ms(micros) % 1000, 3),
  usec_frac: (micros: number) => pad(micros % 1e6, 6),
};

export function inUnit(time: Field<number | null>, unit: keyof typeof UNITS): Field {
  return mapPresent<number, string | number>(time, UNITS[unit]);
}

export function dated(moment: Field<number>, format: Render<number>): Field<string> {
  return map(moment, (micros) => format(UNITS.ms(micros)));
}

/** `10/Oct/2000:13:55:36 -0700` */
export function commonLogTime(moment: Field<number>, timeZone: string | undefined): Field<string> {
  return dated(moment, compileStrftime('%d/%b/%Y:%T %z', timeZone));
}

/** `%{begin:format}t`, on which Tomcat and Apache agree but for the usual moment and the language of the format. */
export function timeToken(
  usual: Field<number>,
  compileDate: (format: string, timeZone: string | undefined) => Render<number>,
): (argument: string | undefined, timeZone: string | undefined) => Field {
  return (argument, timeZone) => {
    const [, which, format = ''] = /^(?:(begin|end)(?::|$))?(.*)$/s.exec(argument ?? '') ?? [];
    const moment = which === undefined ? usual : which === 'begin' ? start : end;
    if (format === '') return map(commonLogTime(moment, timeZone), (text) => `[${text}]`);
    const epochFormat = entryOf<(micros: number) => string | number>(EPOCH_FORMATS, format);
    return epochFormat ? map(moment, epochFormat) : dated(moment, compileDate(format, timeZone));
  };
}
