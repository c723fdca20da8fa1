import type { Writable } from 'node:stream';
import type { Batch } from '../../../shared/logging/batch.ts';
import { linesOf, type TextFormat } from '../formats/text-format.ts';
import type { Appender } from './appender.ts';

/** Without a listener, a closed pipe would end the process, and the other appenders with it. */
const leaveToWriteCallback = (): void => undefined;

export class ConsoleAppender implements Appender {
  readonly #output: Writable;
  readonly #format: TextFormat;
  #started = false;

  constructor(output: Writable, format: TextFormat) {
    this.#format = format;
    this.#output = output;
  }

  open(): Promise<void> {
    this.#output.on('error', leaveToWriteCallback);
    return Promise.resolve();
  }

  append(batches: readonly Batch[]): Promise<void> {
    const lines = linesOf(batches, this.#format);
    if (!this.#started) lines.unshift(Buffer.from(this.#format.header));
    this.#started = true;
    return new Promise((resolve, reject) => {
      this.#output.write(Buffer.concat(lines), (error) => (error ? reject(error) : resolve()));
    });
  }

  close(): Promise<void> {
    this.#output.off('error', leaveToWriteCallback);
    return Promise.resolve();
  }
}
