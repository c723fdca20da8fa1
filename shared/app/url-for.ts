import type { Endpoint } from './endpoint.ts';
import { parseUrlTemplate, type PathParams } from './url-template.ts';

type Scalar = string | number | boolean | bigint | Date;
type QueryValue = Scalar | readonly Scalar[] | null | undefined;

/** Without a schema, an endpoint takes any name. */
type QueryParams<Params> = string extends keyof Params
  ? Record<string, QueryValue>
  : { [Name in keyof Params]?: Params[Name] | undefined };

type PathValue<Name, Params> = string extends keyof Params ? Scalar : Name extends keyof Params ? Params[Name] : Scalar;

/** The path's parameters are required, and the others are not. */
export type UrlParams<Url extends string, Params> = {
  [Name in keyof PathParams<Url>]: PathValue<Name, Params>;
} & QueryParams<Params> & { '*'?: string };

/**
 * The path and query that reach `target` with these params. Those that its url does not name go into the query.
 *
 * @example
 * urlFor(showOrder, { id: 7, tab: 'a&b' }); // '/orders/7?tab=a%26b'
 */
export function urlFor<Url extends string, Params>(
  target: Endpoint<Url, Params>,
  ...given: unknown extends PathParams<Url>
    ? [params?: NoInfer<UrlParams<Url, Params>>]
    : [params: NoInfer<UrlParams<Url, Params>>]
): string {
  const params = new Map<string, unknown>(Object.entries(given[0] ?? {}));
  const refuse = (name: string, cause: string): never => {
    throw new TypeError(`no URL can be built for ${target.url}: '${name}' ${cause}`);
  };
  const textOf = (name: string, value: unknown): string => {
    if (value instanceof Date) return value.toISOString();
    if (value === undefined || value === null) return refuse(name, 'is missing');
    return isPrimitive(value) ? String(value) : refuse(name, 'must be text, a number, a boolean or a Date');
  };

  const segments = parseUrlTemplate(target.url).flatMap((segment) => {
    if (segment.kind === 'literal') return encodeURI(segment.text).replace(/[;#]/g, encodeURIComponent);
    const name = segment.name ?? '*';
    const text = textOf(name, params.get(name) ?? (segment.name === null ? '' : undefined));
    params.delete(name);
    if (segment.kind === 'parameter' && text === '') refuse(name, 'cannot be empty');
    // Empty segments go, since a path that starts with two slashes names another host.
    const pieces = segment.kind === 'rest' ? text.replace(/^\/+/, '').split(/\/+/) : [text];
    if (pieces.includes('.') || pieces.includes('..')) refuse(name, 'cannot have a segment . or ..');
    return pieces.map(encodeURIComponent);
  });

  const query = [...params].flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value !== undefined && value !== null)
      .map((value) => `${encodeURIComponent(name)}=${encodeURIComponent(textOf(name, value))}`),
  );
  return `/${segments.join('/')}${query.length > 0 ? '?' : ''}${query.join('&')}`;
}

function isPrimitive(value: unknown): value is Exclude<Scalar, Date> {
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value);
}
