import type { Request } from './request.ts';
import type { Response } from './response.ts';

type Derived = 'parameters' | 'files' | 'body' | 'json' | 'cookies' | 'user';

/**
 * A stand-in to pass to `next`. It differs from `original` in `changes` alone, and only for what follows the valve.
 * A request's parameters, files, body and cookies follow from its `queryString`, `headers` and `stream`.
 *
 * @example
 * return next(
 *   wrap(request, { path: request.path.toLowerCase() }),
 *   wrap(response, { send: (answer) => response.send(httpResponse({ ...answer, body: { data: answer.body } })) }),
 * );
 */
export function wrap(original: Request, changes: Partial<Omit<Request, Derived>>): Request;
export function wrap(original: Response, changes: ResponseChanges): Response;
export function wrap(original: object, changes: object): object {
  return Object.create(original, Object.getOwnPropertyDescriptors(changes)) as object;
}

interface ResponseChanges extends Partial<Pick<Response, 'setHeader' | 'appendHeader' | 'removeHeader'>> {
  /** Gets every answer from further on, an error's too, and passes one to the original before it returns. */
  send?: (answer: NonNullable<Response['answer']>) => void;
}
