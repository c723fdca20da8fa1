import { STATUS_CODES } from 'node:http';
import { flattenHeaders, type HeaderValues } from './headers.ts';

// A registered symbol, so that an error made by another copy of this package is still recognised.
const BRAND = Symbol.for('penstock.HttpError');

export interface HttpErrorOptions {
  /** Sent with the answer, such as `Retry-After` or `WWW-Authenticate`. */
  headers?: HeaderValues;
  /** Further members of the problem document. */
  extensions?: Readonly<Record<string, unknown>>;
  /** Logged with a 5xx error, and never sent. */
  cause?: unknown;
}

/**
 * An error that is meant for the client: its message becomes the `detail` of a problem document.
 *
 * @example
 * throw new HttpError(409, 'That name is taken.');
 */
export class HttpError extends Error {
  readonly status: number;
  /** Name, value, name, value, … */
  readonly headers: readonly string[];
  readonly extensions: Readonly<Record<string, unknown>> | undefined;

  constructor(status: number, message?: string, options: HttpErrorOptions = {}) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`the status of an HttpError is from 400 to 599, not ${status}`);
    }
    super(message ?? STATUS_CODES[status] ?? 'Error', 'cause' in options ? { cause: options.cause } : undefined);
    this.status = status;
    this.headers = flattenHeaders(options.headers);
    this.extensions = options.extensions;
  }

  static {
    this.prototype.name = 'HttpError';
    Object.defineProperty(this.prototype, BRAND, { value: true });
  }
}

export function isHttpError(value: unknown): value is HttpError {
  return typeof value === 'object' && value !== null && BRAND in value;
}
