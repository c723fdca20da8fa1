import { Console } from 'node:console';
import path from 'node:path';
import { loadConfig } from '../../../shared/config/load.ts';
import { loadApp } from '../../../shared/loader/load-app.ts';
import type { AllFlags } from '../flags.ts';
import { reportingMistakes } from '../mistakes.ts';
import { openApiDocument } from './document.ts';

/** `penstock openapi`: prints the description of the application's endpoints. Returns the exit code. */
export function openapi({ config: file, profile, title, apiVersion }: AllFlags): Promise<number> {
  // What the application prints as it loads must not end up in the document.
  globalThis.console = new Console(process.stderr);
  return reportingMistakes(async () => {
    const { config } = loadConfig(file, { needs: ['app'], profile });
    const { endpoints } = await loadApp(config.app);
    const info = { title: title ?? path.basename(config.folder), version: apiVersion };
    const document = openApiDocument(endpoints, info, (message) => console.error(`penstock: warning: ${message}`));
    process.stdout.write(`${JSON.stringify(document, null, 2)}\n`);
  });
}
