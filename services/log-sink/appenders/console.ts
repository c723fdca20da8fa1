import type { Writable } from 'node:stream';
import type { Batch } from '../../../shared/logging/batch.ts';
import { formatLogLine } from '../../../shared/logging/line.ts';
import { formatAccessLine } from '../formats/access-line.ts';
import type { Appender } from './appender.ts';

/** Without a listener, a closed pipe would end the process, and the other appenders with it. */
const leaveToWriteCallback = (): void => undefined;

export class ConsoleAppender implements Appender {
  readonly #output: Writable;

  constructor(output: Writable) {
    this.#output = output;
  }

  open(): Promise<void> {
    this.#output.on('error', leaveToWriteCallback);
    return Promise.resolve();
  }

  append(batches: readonly Batch[]): Promise<void> {
    const lines = batches.flatMap(({ access, logs }) => [...access.map(formatAccessLine), ...logs.map(formatLogLine)]);
    return new Promise((resolve, reject) => {
      this.#output.write(lines.join(''), (error) => (error ? reject(error) : resolve()));
    });
  }

  close(): Promise<void> {
    this.#output.off('error', leaveToWriteCallback);
    return Promise.resolve();
  }
}
