export type TemplateSegment =
  | { readonly kind: 'literal'; readonly text: string }
  | { readonly kind: 'parameter'; readonly name: string }
  /** The rest of the path, which may be nothing. */
  | { readonly kind: 'rest'; readonly name: string | null };

/** The parameters that a template such as `/users/{id}/files/{path*}` names. */
export type PathParams<Url extends string> = Url extends `${string}{${infer Name}}${infer Rest}`
  ? Record<Name extends `${infer Bare}*` ? Bare : Name, string> & PathParams<Rest>
  : unknown;

const PARAMETER = /^\{([A-Za-z_$][\w$-]*)(\*)?\}$/;

export function parseUrlTemplate(url: string): TemplateSegment[] {
  const refuse = (cause: string): never => {
    throw new TypeError(`the endpoint url '${url}' ${cause}`);
  };
  if (!url.startsWith('/')) refuse('must start with a slash');

  const names = new Set<string>();
  const pieces = url.slice(1).split('/');
  return pieces.map((text, index): TemplateSegment => {
    const last = index === pieces.length - 1;
    const [, name, star] = PARAMETER.exec(text) ?? [];
    if ((star || text === '*') && !last) refuse('can have a * only at its end');
    if (text === '*') return { kind: 'rest', name: null };
    if (name) {
      if (names.has(name)) refuse(`names {${name}} twice`);
      names.add(name);
      return star ? { kind: 'rest', name } : { kind: 'parameter', name };
    }
    if (/[{}*]/.test(text)) refuse('must have each {name} or * as a whole segment');
    if (text.startsWith(':')) refuse(`must write a parameter as {${text.slice(1)}}`);
    if (text.includes('?')) refuse('cannot have a query: name its parameters in params');
    if (text === '.' || text === '..' || (text === '' && !last)) refuse('would never match a normalised path');
    return { kind: 'literal', text };
  });
}
