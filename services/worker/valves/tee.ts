import { defineValve, z } from '../../../shared/app/index.ts';
import { size } from '../../../shared/config/units.ts';
import { scopeSchema } from '../../../shared/config/valve-scope.ts';
import { findHeader } from '../../../shared/http/headers.ts';
import type { Pairs } from '../../../shared/logging/access-details.ts';
import { MAX_DETAIL_TEXT } from '../../../shared/logging/detail-list.ts';
import { isSecretName, MASK } from '../../../shared/logging/secrets.ts';
import { CUT } from '../../../shared/logging/text.ts';
import { compileHostPatterns } from '../thread/pipeline/scope.ts';
import type { Recorder } from '../thread/request/details.ts';
import { ServerRequest } from '../thread/request/request.ts';
import { listOf, word } from './option-types.ts';
import { maskBody, type IsSecret } from './tee-mask.ts';

const options = z.strictObject({
  includes: scopeSchema.shape.hosts,
  excludes: scopeSchema.shape.hosts,
  maxBodySize: size.refine((bytes) => bytes >= 0 && bytes <= MAX_DETAIL_TEXT, 'must be from 0 to 16KiB').default(8192),
  mask: z.boolean().default(true),
  maskNames: listOf(word).default([]),
});

/** Copies headers and the start of both bodies into the access event, for `%fullRequest` and `%fullResponse`. */
export const tee = defineValve({
  name: 'tee',
  options,
  create({ includes, excludes, maxBodySize, mask, maskNames }) {
    const included = compileHostPatterns(includes ?? ['*']);
    const excluded = compileHostPatterns(excludes ?? []);
    const ownNames = new Set(maskNames.map((name) => name.toLowerCase()));
    const isSecret: IsSecret = (name) => (mask && isSecretName(name)) || ownNames.has(name.toLowerCase());
    return {
      invoke(request, _response, next) {
        const applies = included(request.serverName) && !excluded(request.serverName);
        request.explain?.(`requests to ${request.serverName} are ${applies ? '' : 'not '}captured`);
        if (applies && request instanceof ServerRequest && request.isRecordingWanted()) {
          request.record(new Tee(request.sent.rawHeaders, maxBodySize, isSecret));
        }
        return next();
      },
    };
  },
});

class Tee implements Recorder {
  readonly #request: Message;
  readonly #response: Message;

  constructor(requestHeaders: Pairs, limit: number, isSecret: IsSecret) {
    this.#request = new Message(limit, isSecret);
    this.#response = new Message(limit, isSecret);
    this.#request.headers = requestHeaders;
  }

  get requestHeaders(): Pairs {
    return this.#request.maskedHeaders();
  }

  get requestBody(): string | null {
    return this.#request.maskedBody();
  }

  get responseHeaders(): Pairs {
    return this.#response.maskedHeaders();
  }

  get responseBody(): string | null {
    return this.#response.maskedBody();
  }

  requestChunk(chunk: Uint8Array): void {
    this.#request.add(chunk);
  }

  responseHead(headers: Pairs): void {
    this.#response.headers = headers;
  }

  responseChunk(chunk: string | Uint8Array): void {
    this.#response.add(chunk);
  }
}

/** The headers of a request or response, and the start of its body. */
class Message {
  headers: Pairs = [];
  readonly #isSecret: IsSecret;
  readonly #kept: Buffer[] = [];
  #room: number;
  #cut = false;

  constructor(limit: number, isSecret: IsSecret) {
    this.#room = limit;
    this.#isSecret = isSecret;
  }

  add(chunk: string | Uint8Array): void {
    if (this.#cut || chunk.length === 0) return;
    // One more than fits shows whether anything is missing. The copy lets go of the rest of a large chunk.
    const end = this.#room + 1;
    const start = typeof chunk === 'string' ? Buffer.from(chunk.slice(0, end)) : Buffer.from(chunk.subarray(0, end));
    this.#cut = start.length > this.#room;
    this.#kept.push(start.subarray(0, this.#room));
    this.#room = Math.max(0, this.#room - start.length);
  }

  maskedHeaders(): Pairs {
    return this.headers.map((text, at) => (at % 2 === 1 && this.#isSecret(this.headers[at - 1] ?? '') ? MASK : text));
  }

  maskedBody(): string | null {
    const bytes = Buffer.concat(this.#kept);
    if (bytes.length === 0) return null;
    const type = findHeader(this.headers, 'content-type') ?? '';
    const compressed = (findHeader(this.headers, 'content-encoding') ?? 'identity') !== 'identity';
    // Secrets cannot be found in what is not text, so none of it is kept.
    if (compressed || (bytes.includes(0) && !/^multipart\//i.test(type))) return '[binary]';
    const text = new TextDecoder().decode(bytes, { stream: this.#cut });
    return maskBody(text, type, this.#isSecret) + (this.#cut ? CUT : '');
  }
}
