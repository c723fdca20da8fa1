import { hostname } from 'node:os';
import type { OtelEnvironment } from './environment.ts';

export type Signal = 'traces' | 'metrics';

/** Where one signal goes, and how. */
export interface OtlpSettings {
  readonly signal: Signal;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly protocol: 'http/protobuf' | 'http/json';
  readonly timeoutMs: number;
  readonly gzip: boolean;
  /** For https. */
  readonly tls: Readonly<Record<'ca' | 'cert' | 'key', PemFile | undefined>>;
}

interface PemFile {
  readonly variable: string;
  readonly path: string;
}

const DEFAULT_ENDPOINT = 'http://localhost:4318';
const DEFAULT_TIMEOUT_MS = 10_000;

export function sdkDisabled(env: OtelEnvironment): boolean {
  return env.choice('OTEL_SDK_DISABLED', ['true', 'false']) === 'true';
}

/** Undefined unless an endpoint is given, or the exporter is named: Penstock looks for no collector unasked. */
export function otlpSettings(signal: Signal, env: OtelEnvironment): OtlpSettings | undefined {
  if (sdkDisabled(env)) return undefined;
  const exporters = env.choices(`OTEL_${signal.toUpperCase()}_EXPORTER`, [
    'otlp',
    'none',
    ...(signal === 'metrics' ? ['prometheus'] : []),
  ]);
  if (exporters && !exporters.includes('otlp')) return undefined;

  const common = 'OTEL_EXPORTER_OTLP';
  const own = `${common}_${signal.toUpperCase()}`;
  const setting = <Value>(key: string, read: (name: string) => Value | undefined): Value | undefined =>
    read(`${own}_${key}`) ?? read(`${common}_${key}`);
  const url =
    env.url(`${own}_ENDPOINT`) ??
    below(env.url(`${common}_ENDPOINT`) ?? (exporters && new URL(DEFAULT_ENDPOINT)), `v1/${signal}`);
  if (!url) return undefined;

  const file = (key: string): PemFile | undefined =>
    setting(key, (variable) => {
      const path = env.text(variable);
      return path === undefined ? undefined : { variable, path };
    });
  const timeoutMs = setting('TIMEOUT', (name) => env.integer(name)) ?? DEFAULT_TIMEOUT_MS;
  return {
    signal,
    url,
    headers: { ...env.pairs(`${common}_HEADERS`), ...env.pairs(`${own}_HEADERS`) },
    protocol: setting('PROTOCOL', (name) => env.choice(name, ['http/protobuf', 'http/json'])) ?? 'http/protobuf',
    timeoutMs,
    gzip: setting('COMPRESSION', (name) => env.choice(name, ['gzip', 'none'])) === 'gzip',
    tls: { ca: file('CERTIFICATE'), cert: file('CLIENT_CERTIFICATE'), key: file('CLIENT_KEY') },
  };
}

/** What describes a member to a collector. Unless the service is named, each role is one: `penstock-worker`. */
export function resourceAttributes(
  { id, role }: { id: string; role: string },
  env: OtelEnvironment,
): Record<string, string | number> & { 'service.name': string } {
  const given = env.pairs('OTEL_RESOURCE_ATTRIBUTES');
  return {
    'service.instance.id': id,
    'penstock.role': role,
    'host.name': hostname(),
    'process.pid': process.pid,
    'telemetry.sdk.name': 'penstock',
    'telemetry.sdk.language': 'nodejs',
    ...given,
    'service.name': env.text('OTEL_SERVICE_NAME') ?? given?.['service.name'] ?? `penstock-${role}`,
  };
}

function below(base: URL | undefined, path: string): URL | undefined {
  if (base) base.pathname += base.pathname.endsWith('/') ? path : `/${path}`;
  return base;
}
