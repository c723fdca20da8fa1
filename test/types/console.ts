// Compiles only if the admin API gives all that the console reads.
import type { LoggerLevels } from '../../services/coordinator/admin/logger-routes.ts';
import type * as Read from '../../services/coordinator/console/browser/answers.ts';
import type { Point } from '../../services/coordinator/metrics/series.ts';
import type { ClusterStatus } from '../../services/coordinator/status.ts';
import type { TraceSummary } from '../../services/coordinator/traces.ts';
import type { Page } from '../../shared/logging/search/search.ts';
import type { PipelineOutline } from '../../shared/protocol/orders.ts';
import type { SpanRecord } from '../../shared/telemetry/recent-spans.ts';

type Gives<Answer extends Expected, Expected> = Answer;

export type Answers = [
  Gives<ClusterStatus, Read.Status>,
  Gives<Point, Read.Point>,
  Gives<PipelineOutline, Read.Pipeline>,
  Gives<{ loggers: LoggerLevels[] }, Read.Loggers>,
  Gives<Page, Read.Logs>,
  Gives<TraceSummary, Read.Trace>,
  Gives<SpanRecord, Read.Span>,
];
