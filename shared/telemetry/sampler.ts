import type { OtelEnvironment } from './otlp/environment.ts';

/** Whether a trace is to be recorded here. `parentSampled` is undefined where it has no parent. */
export type Sampler = (traceId: string, parentSampled: boolean | undefined) => boolean;

const ROOT_SAMPLERS = ['always_on', 'always_off', 'traceidratio'];
const PARENT_BASED = 'parentbased_';
/** The part of a trace id that W3C wants to be random. */
const RANDOM_DIGITS = 14;

export function samplerOf(env: OtelEnvironment): Sampler {
  const names = [...ROOT_SAMPLERS, ...ROOT_SAMPLERS.map((name) => PARENT_BASED + name)];
  const name = env.choice('OTEL_TRACES_SAMPLER', names) ?? 'parentbased_always_on';
  const ratio = name.endsWith('ratio') ? (env.ratio('OTEL_TRACES_SAMPLER_ARG') ?? 1) : Number(name.endsWith('_on'));
  const threshold = (1 - ratio) * 16 ** RANDOM_DIGITS;
  const byId = (traceId: string): boolean =>
    ratio === 1 || (ratio > 0 && parseInt(traceId.slice(-RANDOM_DIGITS), 16) >= threshold);
  return name.startsWith(PARENT_BASED) ? (traceId, parentSampled) => parentSampled ?? byId(traceId) : byId;
}
