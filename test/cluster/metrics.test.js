import { json } from 'node:stream/consumers';
import test from 'ava';
import { startCluster } from '../support/cluster.js';
import { total } from '../support/prometheus.js';
import { startUpstream } from '../support/upstream.js';
import { until } from '../support/wait.js';

const REQUESTS = 'http_server_request_duration_seconds_count';

const app = `
  import { defineActor, defineApp, endpoint } from 'penstock';
  const lamp = defineActor({ name: 'lamp', initial: () => ({}), methods: { wake: () => true } });
  export default defineApp({
    actors: [lamp],
    endpoints: [
      endpoint({ method: 'GET', url: '/lamps/{id}', process: ({ params, actor }) => actor(lamp, params.id).wake() }),
      endpoint({ method: 'GET', url: '/broken', process() { throw new Error('broken'); } }),
      endpoint({ method: 'POST', url: '/exit', process: () => process.exit(1) }),
    ],
  });`;

test('the cluster is counted by route, through a reload, the death of its ingress and its shutdown', async (t) => {
  const exports = [];
  const collector = await startUpstream(t, async (request, response) => {
    exports.push(await json(request));
    response.end();
  });
  const cluster = await startCluster(t, {
    app,
    args: ['--workers', '1'],
    config: { pools: { default: { threads: 1 } } },
    env: { OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' },
  });
  let text;
  const reaches = (count, name, labels) =>
    until(async () => {
      text = await (await fetch(`${cluster.admin}/metrics`)).text();
      return total(text, name, labels) === count;
    }, `${name} to be ${count}`);

  for (const path of ['/lamps/1', '/lamps/2', '/broken']) await cluster.fetch(path);
  await cluster.fetch('/private-path', { method: 'PURGE' });
  await cluster.fetch('/exit', { method: 'POST' });
  await reaches(5, REQUESTS);
  t.is(total(text, REQUESTS, { http_route: '/lamps/{id}', http_request_method: 'GET' }), 2);
  t.is(total(text, REQUESTS, { http_route: '/broken', error_type: '500' }), 1);
  t.is(total(text, REQUESTS, { http_request_method: '_OTHER', http_response_status_code: '404' }), 1);
  t.notRegex(text, /private-path|PURGE/);
  await reaches(2, 'penstock_actor_activations', { type: 'lamp' });
  await reaches(1, 'penstock_thread_restarts_total');
  await reaches(0, 'penstock_log_pending_batches');
  await until(async () => {
    const { points } = await (await fetch(`${cluster.admin}/api/series`)).json();
    const sum = (key) => points.reduce((all, point) => all + point[key], 0);
    return sum('requests') === 5 && sum('errors') === 2;
  });

  t.is((await fetch(`${cluster.admin}/api/reload`, { method: 'POST' })).status, 200);
  await cluster.fetch('/exit', { method: 'POST' });
  await reaches(2, 'penstock_thread_restarts_total');
  await reaches(6, REQUESTS);

  const [ingress] = await cluster.members('ingress');
  process.kill(ingress.pid, 'SIGKILL');
  await until(async () => (await cluster.members('ingress')).some(({ id }) => id !== ingress.id));
  await until(() =>
    cluster.fetch('/lamps/3').then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  await cluster.stop();
  const [{ histogram }] = exports.at(-1).resourceMetrics[0].scopeMetrics[0].metrics;
  t.is(histogram.dataPoints.find(({ attributes }) => attributes[0].value.intValue === 200).count, 3);
});
