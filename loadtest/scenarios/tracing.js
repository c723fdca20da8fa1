import { once } from 'node:events';
import { createServer } from 'node:http';
import { atLeast, compare, ratio } from '../measure.js';
import { penstock } from '../servers.js';

export const title = 'Tracing 1% to a collector';

export async function run(options) {
  let exports = 0;
  const collector = createServer((request, response) => {
    if (request.url === '/v1/traces') exports++;
    request.resume().on('end', () => response.end());
  });
  await once(collector.listen(0, '127.0.0.1').unref(), 'listening');
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.address().port}`,
    OTEL_TRACES_SAMPLER: 'parentbased_traceidratio',
    OTEL_TRACES_SAMPLER_ARG: '0.01',
  };
  const entries = [
    { name: 'Penstock', start: penstock },
    { name: 'Penstock, tracing', start: () => penstock({ env }) },
  ];
  const rows = await compare(entries, options).finally(() => collector.close());
  if (exports === 0) rows[1].error ??= 'no span reached the collector';
  return { rows, targets: [atLeast('Rate, times that without a collector', ratio(rows[1], rows[0], 'rate'), 0.95)] };
}
