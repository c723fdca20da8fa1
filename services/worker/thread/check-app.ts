import type { Config } from '../../../shared/config/config.ts';
import { messageOf } from '../../../shared/errors.ts';
import { assemble } from './assemble.ts';
import { AppLoadError, loadApp } from '../../../shared/loader/load-app.ts';

/** Loads the application and gives `file:line: cause` for each mistake. It runs no handlers. */
export async function checkApp(config: Config, onWarning?: (warning: string) => void): Promise<string[]> {
  try {
    const { mistakes, warnings } = await assemble(config, await loadApp(config.app));
    for (const warning of warnings) onWarning?.(warning);
    return mistakes;
  } catch (error) {
    if (error instanceof AppLoadError && error.hasLine) return [error.message];
    return [`${config.locate(['app'])}: ${messageOf(error)}`];
  }
}
