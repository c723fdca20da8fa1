import type { Request } from '../../../../shared/app/request.ts';
import { toError } from '../../../../shared/errors.ts';
import { decoderFor } from '../../../../shared/http/charset.ts';
import { ceiling, Form, type FormParser } from '../../../../shared/http/form.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { parseParameterised } from '../../../../shared/http/media-type.ts';
import { MultipartParser } from '../../../../shared/http/multipart.ts';
import { UrlencodedParser } from '../../../../shared/http/urlencoded.ts';
import type { RequestBody } from './body.ts';

export type ContentKind = 'urlencoded' | 'multipart' | 'json' | 'other';

export function kindOf(contentType: string | undefined): ContentKind {
  if (contentType === undefined) return 'other';
  if (/^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i.test(contentType)) return 'json';
  if (/^application\/x-www-form-urlencoded\s*(?:;|$)/i.test(contentType)) return 'urlencoded';
  return /^multipart\/form-data\s*(?:;|$)/i.test(contentType) ? 'multipart' : 'other';
}

/** A body and what it parses to. A parse runs once, and needs no promise where the body is at hand. */
export class Content {
  readonly body: RequestBody;
  #form: Form | Promise<Form> | Error | undefined;
  #json: unknown;

  constructor(body: RequestBody) {
    this.body = body;
  }

  /** The form, if someone has had it parsed. */
  get parsedForm(): Form | undefined {
    return this.#form instanceof Form ? this.#form : undefined;
  }

  /** `counted` parameters of the query have been taken from the request's limit already. */
  form(request: Request, counted: number): Form | Promise<Form> {
    try {
      this.#form ??= this.#parseForm(request, counted);
    } catch (error) {
      this.#form = toError(error);
    }
    if (this.#form instanceof Error) throw this.#form;
    return this.#form;
  }

  /** The body must have ended. */
  json(): unknown {
    this.body.keep();
    try {
      return (this.#json ??= JSON.parse(this.body.bytes.toString().replace(/^\uFEFF/, '')) as unknown);
    } catch {
      throw new HttpError(400, 'The request body is not valid JSON.');
    }
  }

  #parseForm(request: Request, counted: number): Form | Promise<Form> {
    const parser = parserFor(request, counted);
    if (!parser) return new Form();
    return this.#advance(parser) ? parser.form : this.#readForm(parser);
  }

  async #readForm(parser: FormParser): Promise<Form> {
    try {
      do await this.body.readMore();
      while (!this.#advance(parser));
      return (this.#form = parser.form);
    } catch (error) {
      throw (this.#form = toError(error));
    }
  }

  #advance(parser: FormParser): boolean {
    this.body.keep();
    parser.advance(this.body.bytes, this.body.ended);
    return this.body.ended;
  }
}

function parserFor({ headers, limits, defaultCharset }: Request, counted: number): FormParser | null {
  const contentType = headers['content-type'] ?? '';
  const kind = kindOf(contentType);
  if (kind !== 'urlencoded' && kind !== 'multipart') return null;

  const { parameters } = parseParameterised(contentType);
  const decode = decoderFor(parameters.get('charset') ?? defaultCharset);
  const room = ceiling(limits.maxParameterCount) - counted;
  if (kind === 'urlencoded') return new UrlencodedParser(room, decode);
  // As in Tomcat, every part is a parameter too, and one too many is a 413 under either limit.
  const maxParts = Math.min(room, ceiling(limits.maxPartCount));
  const maxHeaderSize = ceiling(limits.maxPartHeaderSize);
  return new MultipartParser(parameters.get('boundary'), { maxParts, maxHeaderSize }, decode);
}
