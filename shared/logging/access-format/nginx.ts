import type { AccessRecord } from '../access-record.ts';
import { compileParts, entryOf, PatternError, splitPattern, unknownToken, type Part } from '../pattern/compile.ts';
import type { Dialect } from './dialect.ts';
import { NGINX_ESCAPES, toBytes } from './escapes.ts';
import type { Field } from './field.ts';
import { FAMILIES, VARIABLES } from './nginx-variables.ts';

const TOKEN = /\$(?:\{([\w.-]+)\}|(\w*))/g;
const COMMON = '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent';
const COMBINED = `${COMMON} "$http_referer" "$http_user_agent"`;

export const nginx: Dialect = {
  presets: { combined: COMBINED, common: COMMON, main: `${COMBINED} "$http_x_forwarded_for"` },
  compile(pattern, compilation) {
    const { escape, timeZone } = compilation;
    const convert = ([, braced, bare = '']: RegExpExecArray): Part<AccessRecord> =>
      compilation.print(variable(braced ?? bare, timeZone), NGINX_ESCAPES[escape], escape === 'default' ? '-' : '');
    const parts = splitPattern(pattern, TOKEN, convert);
    if (escape === 'default') return { render: compileParts(parts) };
    // The other escapes let a client's bytes through as they are, so the whole line is bytes.
    const bytes = parts.map((part) => (typeof part === 'string' ? toBytes(part, 'unicode') : part));
    return { render: compileParts(bytes), encoding: 'latin1' };
  },
};

function variable(name: string, timeZone: string | undefined): Field {
  if (name === '') throw new PatternError('"$" must be followed by the name of a variable, as in "$uri" or "${uri}"');
  const lowerCase = name.toLowerCase();
  const known = entryOf(VARIABLES, lowerCase);
  if (known) return typeof known === 'function' ? known(timeZone) : known;
  for (const [prefix, make] of Object.entries(FAMILIES)) {
    if (lowerCase.startsWith(prefix) && name.length > prefix.length) return make(name.slice(prefix.length));
  }
  const member = name.slice(name.indexOf('_') + 1);
  const candidates = [...Object.keys(VARIABLES), ...Object.keys(FAMILIES).map((prefix) => prefix + member)];
  throw unknownToken(
    `$${name}`,
    candidates.filter((each) => each !== name).map((each) => `$${each}`),
  );
}
