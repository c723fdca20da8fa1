/*
 * Rules work on one spelling of a URL, the "rule form": decoded, except that `%`, `?` and `;` as data stand as escapes.
 * A `%XX` in it is thus always an escape, which no encoder here touches, and a `?` always starts the query.
 */

const UNSAFE_IN_PATH = /[^\w\-.~!$&'()*+,;=:@/%]+|%(?![\da-fA-F]{2})/g;
const UNSAFE_IN_QUERY = /[^\w\-.*=&% ]+|%(?![\da-fA-F]{2})/g;
const UNSAFE_IN_COOKIE = /[^!#-+\--:<-[\]-~]+/g;
const SYNTAX = /[%?;]/;

function escapeAll(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** The escapes are in lower case, as patterns written for Tomcat expect. */
export function toRuleForm(decoded: string): string {
  if (!SYNTAX.test(decoded)) return decoded;
  return decoded.replaceAll('%', '%25').replaceAll('?', '%3f').replaceAll(';', '%3b');
}

export function encodePath(ruleForm: string): string {
  return ruleForm.replace(UNSAFE_IN_PATH, escapeAll);
}

export function encodeQuery(ruleForm: string): string {
  return ruleForm.replace(UNSAFE_IN_QUERY, escapeAll).replaceAll(' ', '+');
}

/** The flag B: the text stays one value in a query. */
export function encodeGroup(ruleForm: string): string {
  return encodePath(ruleForm).replaceAll('&', '%26');
}

export function encodeCookieValue(text: string): string {
  return text.replace(UNSAFE_IN_COOKIE, escapeAll);
}

/** The flag NE: an escape of a visible ASCII character that the rule's author wrote stands for the character. */
export function decodeVisible(text: string): string {
  return text.replace(/%(?!20|7f)[2-7][\da-f]/gi, decodeURIComponent);
}
