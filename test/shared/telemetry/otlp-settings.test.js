import { join } from 'node:path';
import test from 'ava';
import { ClusterMetrics } from '#services/coordinator/metrics/cluster-metrics.js';
import { OtelEnvironment } from '#shared/telemetry/otlp/environment.js';
import { OtlpSender } from '#shared/telemetry/otlp/sender.js';
import { otlpSettings } from '#shared/telemetry/otlp/settings.js';
import { SpanOutlet } from '#shared/telemetry/span-outlet.js';
import { startCollector } from '../../support/collector.js';
import { tempFolder } from '../../support/folder.js';

test('a PEM file that cannot be read ends the start, and is named by its variable alone', async (t) => {
  const folder = tempFolder(t);
  const { url } = await startCollector(t);
  const envOf = (variables, endpoint = url.replace('http:', 'https:')) =>
    new OtelEnvironment({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...variables });
  const missing = { OTEL_EXPORTER_OTLP_CERTIFICATE: join(folder, 'ca.pem') };

  await t.throwsAsync(new SpanOutlet({}, { id: 'worker-1', role: 'worker' }, envOf(missing)).start(), {
    message: 'the file of OTEL_EXPORTER_OTLP_CERTIFICATE does not exist',
  });
  const metrics = new ClusterMetrics({}, envOf({ OTEL_EXPORTER_OTLP_METRICS_CLIENT_KEY: folder }));
  await t.throwsAsync(metrics.start(), {
    message: 'the file of OTEL_EXPORTER_OTLP_METRICS_CLIENT_KEY cannot be read (EISDIR)',
  });

  t.notThrows(() => otlpSettings('traces', envOf(missing)), 'a thread reads no file');
  t.notThrows(() => new OtlpSender(otlpSettings('traces', envOf(missing, url))), 'nor does plain HTTP');
});
