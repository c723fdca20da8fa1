import { loadConfig } from '../../shared/config/load.ts';
import { asWarning, ConfigError } from '../../shared/config/problems.ts';
import { checkApp } from '../worker/thread/check-app.ts';
import { printError, reportingMistakes } from './mistakes.ts';

/** `penstock check`: reports every mistake in the file, or else in the application. Returns the exit code. */
export function check(options: { config: string; profile?: string }): Promise<number> {
  return reportingMistakes(async () => {
    const { config, warnings } = loadConfig(options.config, { profile: options.profile });
    const problems = await checkApp(config, (warning) => warnings.push(warning));
    for (const warning of warnings) await printError(asWarning(warning));
    if (problems.length > 0) throw new ConfigError(problems);
    process.stdout.write(`${options.config} and its application are valid\n`);
  });
}
