import { join } from 'node:path';
import { loadConfig } from '#shared/config/load.js';
import { ConfigError } from '#shared/config/problems.js';
import { tempFolder } from '../../support/folder.js';

/** Loads a folder of `files`. Gives what `loadConfig` does, or the `problems`, with paths that start at the folder. */
export function loadProject(t, files, options = {}) {
  const folder = tempFolder(t, { 'app.ts': '', ...files });
  const relative = (lines) => lines.map((line) => line.replaceAll(`${folder}/`, ''));
  try {
    const loaded = loadConfig(join(folder, 'penstock.yaml'), { env: {}, ...options });
    return { ...loaded, warnings: relative(loaded.warnings), problems: [] };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return { problems: relative(error.problems) };
  }
}
