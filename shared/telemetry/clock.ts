import type { TimeInput } from '@opentelemetry/api';

const MAX_DRIFT_MS = 2;

let origin = performance.timeOrigin;

/** Since the epoch. The fine clock stands still while a machine sleeps, so it is kept close to the wall clock. */
export function nowMicros(): number {
  const elapsed = performance.now();
  const drift = Date.now() - (origin + elapsed);
  if (Math.abs(drift) > MAX_DRIFT_MS) origin += drift;
  return Math.round((origin + elapsed) * 1000);
}

/** A number is in milliseconds, since the epoch or as `performance.now()` gives them. */
export function microsOf(time: TimeInput | undefined): number {
  if (time === undefined) return nowMicros();
  const ms = Array.isArray(time) ? time[0] * 1000 + time[1] / 1e6 : Number(time);
  const micros = Math.round((ms <= performance.now() ? origin + ms : ms) * 1000);
  return Number.isSafeInteger(micros) && micros > 0 ? micros : nowMicros();
}
