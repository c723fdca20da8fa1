import type { z } from 'zod';
import type { Form, UploadedFile } from '../../../../shared/http/form.ts';
import { dictionary } from '../../../../shared/http/headers.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { kindOf } from '../request/content.ts';
import type { ServerRequest } from '../request/request.ts';
import type { Arity } from './arity.ts';

/** A client decides how many items of an array are wrong, so the answer lists only so many. */
const MAX_REPORTED = 100;

export type Params = Record<string, unknown>;

/** Gathers one request's params: from the path, the query, the body and the files, of which the first wins. */
export class ParamSources {
  readonly #request: ServerRequest;
  readonly #names: readonly string[];
  readonly #values: readonly string[];
  readonly #body: 'json' | 'form' | null = null;
  #form: Form | undefined;
  #failure: { error: unknown } | undefined;

  constructor(request: ServerRequest, names: readonly string[], values: readonly string[], useBody: boolean) {
    this.#request = request;
    this.#names = names;
    this.#values = values;
    const kind = useBody && request.hasBody() ? kindOf(request.headers['content-type']) : 'other';
    if (kind !== 'other') this.#body = kind === 'json' ? 'json' : 'form';
  }

  /** Whether `fetch` must come before `gather`, which cannot wait. */
  get incomplete(): boolean {
    return this.#body !== null && !this.#request.content().body.ended;
  }

  /** Never rejects: a bad body is an error only for a handler that asks for the params. */
  async fetch(): Promise<void> {
    try {
      if (this.#body === 'json') await this.#request.body();
      else this.#form = await this.#request.form();
    } catch (error) {
      this.#failure = { error };
    }
  }

  gather(arityOf: (name: string) => Arity): Params {
    const params = dictionary<unknown>();
    const offer = (name: string, values: readonly unknown[]): void => {
      // Harmless here, but not in the object that a handler copies the params into.
      if (name in params || name === '__proto__' || values.length === 0) return;
      const arity = arityOf(name);
      params[name] = arity === 'list' || (arity === 'either' && values.length > 1) ? [...values] : values[0];
    };
    this.#names.forEach((name, at) => offer(name, [this.#values[at]]));
    for (const [name, values] of this.#request.query().fields) offer(name, values);

    if (this.#failure) throw this.#failure.error;
    if (this.#body === 'json') {
      for (const [name, value] of this.#members()) if (!(name in params) && name !== '__proto__') params[name] = value;
    } else if (this.#body === 'form') {
      const form = this.#form ?? this.#request.form();
      if (form instanceof Promise) throw new Error('params were asked for while the form was still being read');
      for (const [name, values] of form.fields) offer(name, values);
      for (const [name, files] of form.files) offer(name, files.filter(wasChosen));
    }
    return params;
  }

  #members(): [string, unknown][] {
    const content = this.#request.content();
    const json = content.body.bytes.length > 0 ? content.json() : null;
    return typeof json === 'object' && json !== null && !Array.isArray(json) ? Object.entries(json) : [];
  }
}

/** A browser sends a part even for a file input that was left empty. */
function wasChosen({ name, content }: UploadedFile): boolean {
  return name !== '' || content.length > 0;
}

export function invalidParams(issues: readonly z.core.$ZodIssue[]): HttpError {
  const all = issues.flatMap((issue) =>
    issue.code === 'unrecognized_keys'
      ? issue.keys.map((key) => ({ path: [...issue.path, key], message: 'Unknown parameter' }))
      : [{ path: issue.path, message: issue.message }],
  );
  // Each parameter's first issue comes first, so that one long array does not crowd the other names out.
  const seen = new Set<unknown>();
  const firsts = new Set(all.filter(({ path: [name] }) => !seen.has(name) && seen.add(name)));
  const errors = [...firsts, ...all.filter((issue) => !firsts.has(issue))]
    .slice(0, MAX_REPORTED)
    .map(({ path, message }) => ({ name: path.map(String).join('.'), detail: message }));
  const list = errors.map(({ name, detail }) => (name ? `${name}: ${detail}` : detail)).join('; ');
  return new HttpError(400, `Bad parameters. ${list}`, { extensions: { errors } });
}
