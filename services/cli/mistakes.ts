import { ConfigError } from '../../shared/config/problems.ts';
import { EXIT } from './exit-codes.ts';

/** Runs a command that reads the configuration. Its mistakes are printed as bare `file:line: cause`, for editors. */
export async function reportingMistakes(command: () => Promise<void>): Promise<number> {
  try {
    await command();
    return EXIT.done;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    await printError(error.message);
    return EXIT.failed;
  }
}

/** Waits for the write, as the process exits next and a pipe may lag. */
export function printError(text: string): Promise<void> {
  return new Promise((resolve) => process.stderr.write(`${text}\n`, () => resolve()));
}
