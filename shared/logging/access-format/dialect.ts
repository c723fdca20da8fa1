import type { AccessNeeds } from '../access-needs.ts';
import type { AccessRecord } from '../access-record.ts';
import type { Render } from '../pattern/compile.ts';
import type { Escape, NGINX_ESCAPES } from './escapes.ts';
import type { Field } from './field.ts';

export interface Dialect {
  /** Patterns that go by a name. The first is used where none is given. */
  readonly presets: Readonly<Record<string, string>>;
  compile(pattern: string, compilation: Compilation): Compiled;
}

export interface Compiled {
  /** Without the line's end. */
  render: Render<AccessRecord>;
  header?: string;
  encoding?: 'latin1';
}

/** The settings of one format, and what its fields have asked for so far. */
export class Compilation {
  readonly needs: AccessNeeds[] = [];
  readonly timeZone: string | undefined;
  readonly escape: keyof typeof NGINX_ESCAPES;

  constructor(timeZone: string | undefined, escape: keyof typeof NGINX_ESCAPES) {
    this.timeZone = timeZone;
    this.escape = escape;
  }

  use<Result>({ read, needs }: Field<Result>): (record: AccessRecord) => Result {
    this.needs.push(...needs);
    return read;
  }

  print(field: Field, escape: Escape, absent = '-'): Render<AccessRecord> {
    const read = this.use(field);
    const { kind } = field;
    return (record) => {
      const value = read(record);
      if (value === null) return absent;
      return typeof value === 'number' || kind === 'own' ? String(value) : escape(value, kind);
    };
  }
}
