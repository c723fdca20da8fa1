import { isFieldText } from '../../../../shared/http/headers.ts';
import { compileCookie } from './cookie.ts';
import { compileTemplate, type Scope, type Template } from './template.ts';
import { hint, show } from './words.ts';

/** What the flags of a RewriteRule say. */
export class Flags {
  escapeGroups = false;
  chain = false;
  forbidden = false;
  gone = false;
  host = false;
  last = false;
  ignoreCase = false;
  noEscape = false;
  next = false;
  appendQuery = false;
  discardQuery = false;
  skipValve = false;
  redirect: number | undefined;
  skip = 0;
  type: string | undefined;
  readonly cookies: Template['expand'][] = [];
  readonly attributes: { name: string; value: Template['expand'] }[] = [];
}

type Switch = { [Key in keyof Flags]: Flags[Key] extends boolean ? Key : never }[keyof Flags];
/** `value` is what follows the equals sign. */
type Setter = (flags: Flags, value: string | undefined, scope: Scope) => void;

const REDIRECT_CODES = new Map(Object.entries({ permanent: 301, temp: 302, seeother: 303 }));

/** Null is for flags of Apache httpd that ask for what happens here anyway. */
const FLAGS: readonly (readonly [names: string[], effect: Switch | Setter | null])[] = [
  [['B'], 'escapeGroups'],
  [['C', 'chain'], 'chain'],
  [['CO', 'cookie'], (flags, value = '', scope) => flags.cookies.push(compileCookie(value, scope))],
  [['E', 'env'], addAttribute],
  [['F', 'forbidden'], 'forbidden'],
  [['G', 'gone'], 'gone'],
  [['H', 'host'], 'host'],
  [['L', 'last', 'END'], 'last'],
  [['N', 'next'], 'next'],
  [['NC', 'nocase'], 'ignoreCase'],
  [['NE', 'noescape'], 'noEscape'],
  [['QSA', 'qsappend'], 'appendQuery'],
  [['QSD', 'qsdiscard'], 'discardQuery'],
  [['R', 'redirect'], setRedirect],
  [['S', 'skip'], setSkip],
  [['T', 'type'], setType],
  [['VS', 'valveSkip'], 'skipValve'],
  [['PT', 'passthrough', 'NS', 'nosubreq'], null],
];

const NAMES = FLAGS.flatMap(([names]) => names);
const EFFECTS = new Map(FLAGS.flatMap(([names, effect]) => names.map((name) => [name.toLowerCase(), effect] as const)));

/** The single flags in the words that follow a directive's arguments. */
export function splitFlags(words: readonly string[], { warn }: Scope): string[] {
  const [first = ''] = words;
  const bracketed = first.startsWith('[');
  const count = bracketed ? words.findIndex((word) => word.endsWith(']')) + 1 : 1;
  if (count === 0) throw new Error(`the flags ${show(words.join(' '))} lack their closing bracket`);
  if (words.length > count) warn(`${show(words.slice(count).join(' '))} is ignored, as it follows the flags`);
  const list = bracketed ? words.slice(0, count).join(' ').slice(1, -1) : first;
  return list
    .split(',')
    .map((flag) => flag.trim())
    .filter(Boolean);
}

export function applyFlag(flags: Flags, flag: string, scope: Scope): void {
  const equals = flag.indexOf('=');
  const name = equals < 0 ? flag : flag.slice(0, equals);
  const value = equals < 0 ? undefined : flag.slice(equals + 1);
  const effect = EFFECTS.get(name.toLowerCase());
  if (effect === undefined) throw new Error(`unknown flag ${show(name)} of RewriteRule${adviceOn(name)}`);
  if (typeof effect === 'function') effect(flags, value, scope);
  else if (value !== undefined) throw new Error(`the flag ${name} takes no value`);
  else if (effect) flags[effect] = true;
}

function adviceOn(name: string): string {
  if (/^(?:P|proxy)$/i.test(name)) return '; the proxy valve forwards requests';
  if (/^(?:OR|ornext)$/i.test(name)) return '; it belongs to RewriteCond';
  // Any single letter is one edit away from B.
  const known = name.length > 1 ? NAMES : [];
  return hint(name, known, `there are ${FLAGS.map(([[short]]) => short).join(', ')}`);
}

function addAttribute(flags: Flags, text: string | undefined, scope: Scope): void {
  const [, name, value] = /^([^:]+):(.+)$/s.exec(text ?? '') ?? [];
  if (!name || !value) throw new Error('the flag E needs a name and a value; write E=name:value');
  flags.attributes.push({ name, value: compileTemplate(value, scope).expand });
}

function setRedirect(flags: Flags, code = 'temp'): void {
  flags.redirect = /^[2-5]\d\d$/.test(code) ? Number(code) : REDIRECT_CODES.get(code.toLowerCase());
  if (flags.redirect !== undefined) return;
  const advice = hint(code, REDIRECT_CODES.keys(), 'write a number such as 301, or permanent, temp or seeother');
  throw new Error(`${show(code)} is not a status for the flag R${advice}`);
}

function setSkip(flags: Flags, count = ''): void {
  if (!/^\d{1,9}$/.test(count)) throw new Error(`the flag S needs a number of rules, as in S=2, not ${show(count)}`);
  flags.skip = Number(count);
}

function setType(flags: Flags, type = ''): void {
  if (type === '' || !isFieldText(type)) throw new Error('the flag T needs a media type, as in T=text/plain');
  flags.type = type;
}
