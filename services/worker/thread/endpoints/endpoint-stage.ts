import { httpResponse } from '../../../../shared/app/answer.ts';
import type { Endpoint } from '../../../../shared/app/endpoint.ts';
import type { Config } from '../../../../shared/config/config.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { restoreSlashes } from '../../../../shared/http/path.ts';
import { scopeOf } from '../../../../shared/request-scope.ts';
import { inSpan } from '../pipeline/stage-span.ts';
import { isThenable } from '../pipeline/transaction.ts';
import type { Stage } from '../pipeline/valve-call.ts';
import { EndpointRunner } from './endpoint-runner.ts';
import { Router } from './router.ts';

const COMMON_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** The end of the pipeline. Each mistake is added to `mistakes` as `file:line: cause`. */
export function endpointStage(config: Config, endpoints: readonly Endpoint[], mistakes: string[]): Stage {
  const router = new Router<EndpointRunner>();
  for (const endpoint of endpoints) {
    const runner = new EndpointRunner(endpoint);
    const earlier = router.add(endpoint.method, endpoint.url, runner);
    if (earlier) mistakes.push(`${config.locate(['app'])}: ${runner.label} is a duplicate of ${earlier.label}`);
  }
  const everyMethod = endpoints.flatMap(({ method }) => (method === '*' ? COMMON_METHODS : method));

  function unrouted(method: string, path: string): unknown {
    const methods = path === '*' ? new Set([...everyMethod, 'OPTIONS']) : router.methodsAt(path);
    if (methods.size === 0) return new HttpError(404, 'No endpoint serves this path.');
    if (methods.has('GET')) methods.add('HEAD');
    const headers = { Allow: [...methods.add('OPTIONS')].sort().join(', ') };
    if (method === 'OPTIONS') return httpResponse({ headers });
    return new HttpError(405, `This path does not take ${method}.`, { headers });
  }

  const route: Stage = (transaction, request, response) => {
    let label = 'the router';
    let result: unknown;
    try {
      const { method, path } = request;
      if (path !== '*' && !path.startsWith('/')) throw new Error('a valve left a path that does not start with /');
      const match = path === '*' ? undefined : router.find(method, path);
      const { tracer } = transaction;
      if (match) {
        label = match.target.label;
        request.routedTo(match.target.url);
        if (request.trace.audience) {
          scopeOf(request.id)?.span?.updateName(label).setAttribute('http.route', match.target.url);
        }
        const values = config.allowEncodedSlash ? match.values.map(restoreSlashes) : match.values;
        tracer?.reachedRouter(request, { label, params: match.names.map((name, at) => [name, values[at] ?? '']) });
        if (!tracer) result = match.target.run(request, response, match.names, values);
      } else {
        tracer?.reachedRouter(request, undefined);
        result = unrouted(method, path);
      }
      if (isThenable(result)) {
        return Promise.resolve(result).then(
          (value) => transaction.answer(value, response, label),
          (error: unknown) => transaction.fail(error, response, label),
        );
      }
    } catch (error) {
      return transaction.fail(error, response, label);
    }
    return transaction.answer(result, response, label);
  };
  const routeInSpan: Stage = (transaction, request, response) =>
    inSpan(request, 'router', {}, () => route(transaction, request, response));
  return (transaction, request, response) =>
    (request.trace.audience ? routeInSpan : route)(transaction, request, response);
}
