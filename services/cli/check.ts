import { loadConfig } from '../../shared/config/load.ts';
import { asWarning, ConfigError } from '../../shared/config/problems.ts';
import { checkApp } from '../worker/thread/check-app.ts';

/** `penstock check`: reports every mistake in the file, or else in the application. Returns the exit code. */
export async function check(options: { config: string; profile?: string }): Promise<number> {
  try {
    const { config, warnings } = loadConfig(options.config, { profile: options.profile });
    const problems = await checkApp(config, (warning) => warnings.push(warning));
    for (const warning of warnings) await print(process.stderr, asWarning(warning));
    if (problems.length > 0) throw new ConfigError(problems);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    await print(process.stderr, error.message);
    return 1;
  }
  await print(process.stdout, `${options.config} and its application are valid`);
  return 0;
}

/** Waits for the write, as the process exits next and a pipe may lag. */
function print(stream: NodeJS.WriteStream, text: string): Promise<void> {
  return new Promise((resolve) => stream.write(`${text}\n`, () => resolve()));
}
