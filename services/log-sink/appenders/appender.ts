import type { Batch } from '../../../shared/logging/batch.ts';

/** A destination for events. Its calls never overlap. */
export interface Appender {
  /** Rejects for what can never work, which ends start-up. A destination that is merely down fails `append`. */
  open(): Promise<void>;
  /**
   * Resolves once the batches are safe; after a rejection they are offered again. A batch may come twice, and out of
   * order, so an appender that must not repeat an event remembers each batch's `source` and `sequence`.
   */
  append(batches: readonly Batch[]): Promise<void>;
  /** Also called after `open` has failed. */
  close(): Promise<void>;
}
