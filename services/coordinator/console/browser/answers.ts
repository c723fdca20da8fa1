// What the console reads of the admin API's answers. The server's own types would bring Node.js's with them, so
// test/types/console.ts compares the two.

export interface ComponentTree {
  name: string;
  state: string;
  children: ComponentTree[];
}

export interface Member {
  id: string;
  role: string;
  state: string;
  pid: number;
  host: string;
  phase: string;
  components: ComponentTree;
  actors?: { activations: Record<string, number>; failing: { actor: string; failures: number; message: string }[] };
}

export interface Status {
  phase: string;
  leader: string | null;
  snapshot: number | null;
  waitingFor: string[];
  members: Member[];
  failures: { member: string; phase: string; message: string; at: string }[];
}

export interface Point {
  at: number;
  requests: number;
  errors: number;
  p50: number | null;
  p95: number | null;
  p99: number | null;
}

export interface Pipeline {
  valves: { name: string; paths?: string[]; hosts?: string[] }[];
  routes: { method: string; url: string }[];
  pools: { name: string; paths: string[]; threads: number; timeout: number }[];
  actors: string[];
}

export interface Loggers {
  loggers: { name: string; configured: string | null; override: string | null }[];
}

interface Logged {
  id: number;
  time: string;
  worker: string | null;
  requestId: string | null;
  traceId: string | null;
}

export interface AccessEvent extends Logged {
  kind: 'access';
  request: string | null;
  status: number | null;
  bytes: number | null;
  durationMs: number | null;
  remoteAddr: string | null;
  user: string | null;
}

export interface ApplicationEvent extends Logged {
  kind: 'application';
  level: string;
  logger: string;
  message: string;
  thread: string | null;
  mdc: Record<string, string | null>;
  stack: string[];
}

export interface Logs {
  events: (AccessEvent | ApplicationEvent)[];
  more: boolean;
}

export interface Trace {
  traceId: string;
  name: string;
  startMicros: number;
  durationMicros: number;
  status: string;
}

export interface Span extends Trace {
  spanId: string;
  parentSpanId: string | null;
  kind: string;
  member: string;
  statusMessage?: string;
  attributes: Record<string, unknown>;
}
