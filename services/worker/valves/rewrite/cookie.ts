import { isToken } from '../../../../shared/http/headers.ts';
import { encodeCookieValue } from './escapes.ts';
import { compileTemplate, type Scope, type Template } from './template.ts';
import { show } from './words.ts';

const FORM = 'CO=name:value[:domain[:seconds[:path[:secure[:httponly]]]]]';
/** A colon within braces belongs to a variable or a look-up. */
const FIELD = /(?:^|:)((?:\{[^{}]*\}|[^:])*)/g;
/** Tomcat's date for a cookie that is to be deleted. */
const LONG_AGO = 10_000;

/** Compiles the value of the flag CO into that of a Set-Cookie header. */
export function compileCookie(source: string, scope: Scope): Template['expand'] {
  const fields = [...source.matchAll(FIELD)].map(([, field = '']) => field);
  const [name = '', value = '', domain = '', lifetime = '', path = '', secure = '', httpOnly = ''] = fields;
  if (name === '' || value === '') throw new Error(`a cookie needs a name and a value; write ${FORM}`);
  if (!isToken(name)) throw new Error(`${show(name)} cannot be the name of a cookie`);
  if (!/^[\w.-]*$/.test(domain)) throw new Error(`${show(domain)} cannot be the domain of a cookie; write ${FORM}`);
  if (!/^(?:[+-]?\d{1,10})?$/.test(lifetime)) {
    throw new Error(`the lifetime of a cookie is a number of seconds, not ${show(lifetime)}`);
  }
  if (/[^ -:<-~]/.test(path)) throw new Error(`${show(path)} cannot be the path of a cookie`);

  const { expand } = compileTemplate(value, scope);
  const seconds = lifetime === '' ? -1 : Number(lifetime);
  const attributes = [
    domain && `; Domain=${domain.toLowerCase()}`,
    path && `; Path=${path}`,
    /^(?:true|1|secure)$/i.test(secure) ? '; Secure' : '',
    /^(?:true|1|httponly)$/i.test(httpOnly) ? '; HttpOnly' : '',
  ].join('');
  return (match) => `${name}=${encodeCookieValue(expand(match))}${expiry(seconds)}${attributes}`;
}

function expiry(seconds: number): string {
  if (seconds < 0) return '';
  const end = new Date(seconds === 0 ? LONG_AGO : Date.now() + seconds * 1000);
  return `; Max-Age=${seconds}; Expires=${end.toUTCString()}`;
}
