import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type * as otel from '@opentelemetry/api';
import { OtelEnvironment } from '../otlp/environment.ts';
import { otlpSettings, sdkDisabled } from '../otlp/settings.ts';
import { samplerOf } from '../sampler.ts';
import { contextManager, propagator } from './context.ts';
import { Tracer } from './tracer.ts';

/** Where all copies of `@opentelemetry/api` 1.x look for an implementation. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');
/** A copy uses a registry whose minor version is at least its own. */
const ANY_VERSION = '1.999.0';

/**
 * Puts Penstock behind `@opentelemetry/api` in this thread, before the application at `app` is loaded. It writes to
 * the registry itself, so an application that does not use the API never loads it.
 */
export function registerTracing(app: string): void {
  // The member has reported bad values already.
  const env = new OtelEnvironment(process.env, () => undefined);
  if (REGISTRY in globalThis || sdkDisabled(env)) return;
  const sampler = otlpSettings('traces', env) && samplerOf(env);
  const trace: otel.TracerProvider = { getTracer: (name, version) => new Tracer(name, version, sampler) };
  const registry = { version: apiVersionOf(app), trace, context: contextManager, propagation: propagator };
  Object.assign(globalThis, { [REGISTRY]: registry });
}

/** Only a copy of the registry's very version can add to it, as an application does with a meter provider. */
function apiVersionOf(app: string): string {
  const require = createRequire(app);
  const manifest = require.resolve
    .paths('@opentelemetry/api')
    ?.map((folder) => path.join(folder, '@opentelemetry', 'api', 'package.json'))
    .find((file) => existsSync(file));
  return manifest ? (require(manifest) as { version: string }).version : ANY_VERSION;
}
