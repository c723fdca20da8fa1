import { httpResponse, type Answer } from './answer.ts';

const CODES: readonly number[] = [300, 301, 302, 303, 307, 308];
/** All but what a URL may hold. Browsers read a backslash as a slash, which would make `/\host` another site. */
const NEEDS_ESCAPE = /[^\w\-.~:/?#[\]@!$&'()*+,;=%]+|%(?![\da-f]{2})/giu;

/**
 * An answer that sends the client to `location`, which may be relative. Characters that a URL cannot hold are escaped,
 * and escapes that it has already are kept.
 *
 * @example
 * return redirect(urlFor(showOrder, { id: order.id }), 303);
 */
export function redirect(location: string | URL, code = 302): Answer {
  if (!CODES.includes(code)) throw new RangeError(`the code of a redirect is one of ${CODES.join(', ')}, not ${code}`);
  const text: unknown = location instanceof URL ? location.href : location;
  if (typeof text !== 'string' || text === '') throw new TypeError('a redirect needs a location');
  return httpResponse({ code, headers: { Location: text.replace(NEEDS_ESCAPE, encodeURIComponent) } });
}
