import type { Config } from '../../../shared/config/config.ts';
import { messageOf } from '../../../shared/errors.ts';
import { checkAppAppenders } from '../../../shared/loader/app-appenders.ts';
import { AppLoadError, loadApp } from '../../../shared/loader/load-app.ts';
import { assemble } from './assemble.ts';

/** Loads the application and gives `file:line: cause` for each mistake. It runs no handlers. */
export async function checkApp(config: Config, onWarning?: (warning: string) => void): Promise<string[]> {
  try {
    const app = await loadApp(config.app);
    const { mistakes, warnings } = await assemble(config, app);
    for (const warning of warnings) onWarning?.(warning);
    return [...mistakes, ...checkAppAppenders(app, config)];
  } catch (error) {
    if (error instanceof AppLoadError && error.hasLine) return [error.message];
    return [`${config.locate(['app'])}: ${messageOf(error)}`];
  }
}
