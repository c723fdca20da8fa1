import { createHook } from 'node:async_hooks';
import { currentScope } from '../../../../shared/request-scope.ts';
import { NOBODY, type Vitals } from '../../pool/vitals.ts';

/** Twice in each of the watchdog's rounds. */
const PULSE_MS = 50;

/**
 * Keeps `vitals` up to date from now on. A thread that has run out of memory runs no more code, so whose turn it was
 * has to be written down before each callback.
 */
export function showVitalSigns(vitals: Vitals): void {
  setInterval(() => vitals.beat(), PULSE_MS).unref();
  createHook({ before: () => vitals.enter(currentScope()?.ticket ?? NOBODY) }).enable();
}
