export interface Metric {
  readonly kind: 'counter' | 'gauge' | 'histogram';
  /** As OpenTelemetry writes it: `s`, `By`, or what is counted, in braces. */
  readonly unit: string;
  readonly labels: readonly string[];
  readonly description: string;
  /** Each member that reports it sees the whole cluster's figure, so the greatest counts, not the sum. */
  readonly clusterWide?: true;
}

/** The semantic conventions' bounds, and four below them, where most answers are. In seconds. */
export const DURATION_BOUNDS = [
  0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10,
];
/** A histogram's values are a count for each bound, one for what exceeds them all, and here the sum. */
export const SUM_AT = DURATION_BOUNDS.length + 1;

export const REQUEST_DURATION = 'http.server.request.duration';

function metric(kind: Metric['kind'], unit: string, labels: string[], description: string): Metric {
  return { kind, unit, labels, description };
}

function clusterWide(of: Metric): Metric {
  return { ...of, clusterWide: true };
}

/** Every metric, by its OpenTelemetry name. Labels and bounds travel by position, so a release cannot change them. */
export const METRICS = {
  [REQUEST_DURATION]: metric(
    'histogram',
    's',
    ['http.response.status_code', 'http.request.method', 'http.route', 'url.scheme', 'error.type'],
    'Duration of HTTP server requests.',
  ),
  'penstock.ingress.active_requests': metric('gauge', '{request}', [], 'Requests that have arrived and not ended.'),
  'penstock.ingress.sheds': metric('counter', '{request}', ['cause'], 'Requests that got 503 without having started.'),
  'penstock.ingress.retries': metric('counter', '{attempt}', ['cause'], 'Further attempts to have a request run.'),
  'penstock.ingress.retries_denied': metric('counter', '{attempt}', [], 'Retries that the budget did not allow.'),
  'penstock.pool.queue_depth': metric('gauge', '{request}', ['pool'], 'Requests that wait for a thread.'),
  'penstock.pool.running_requests': metric('gauge', '{request}', ['pool'], 'Requests that a thread has started.'),
  'penstock.pool.sheds': metric('counter', '{request}', ['pool'], 'Requests that an overloaded pool gave back.'),
  'penstock.thread.restarts': metric('counter', '{thread}', ['pool', 'cause'], 'Threads that were replaced.'),
  'penstock.actor.activations': metric('gauge', '{actor}', ['type'], 'Actors that are awake.'),
  'penstock.log.dropped_events': metric('counter', '{event}', ['role'], 'Events that never reached the stream.'),
  'penstock.log.lost_batches': clusterWide(
    metric('counter', '{batch}', [], 'Batches that the stream dropped before every appender had them.'),
  ),
  'penstock.log.lag': clusterWide(metric('gauge', 's', ['appender'], 'Age of the oldest batch that a sink holds.')),
  'penstock.log.pending_batches': clusterWide(
    metric('gauge', '{batch}', ['appender'], 'Batches that an appender has yet to take.'),
  ),
  'penstock.members': metric('gauge', '{member}', ['role'], 'Members that report.'),
} satisfies Record<string, Metric>;

export type MetricName = keyof typeof METRICS;
