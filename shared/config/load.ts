import { statSync } from 'node:fs';
import { dirname, extname, resolve } from 'node:path';
import { compose } from './compose.ts';
import type { Config } from './config.ts';
import { layerOf } from './layer.ts';
import { mapFilesIn } from './map-files.ts';
import { ConfigError, type Path } from './problems.ts';
import { profileNames } from './profiles.ts';
import { readText, RecordingReader } from './reader.ts';
import { Resolution, type ResolveOptions } from './resolve.ts';
import { SNAPSHOT_VERSION, type Snapshot } from './snapshot.ts';
import { MAX_CONFIG_BYTES, Sources } from './sources.ts';
import { UnreadableError } from './text.ts';
import { isMapping, valueAt } from './tree.ts';
import { parseYaml } from './yaml.ts';

const APP_EXTENSIONS = ['.ts', '.js', '.mjs'];
/** Stands in for `file:line` in messages about settings that were given as an object. */
const NO_FILE = 'configuration';

export interface LoadOptions extends ResolveOptions {
  /** The names of the profiles to apply, in order, separated by commas. */
  profile?: string | undefined;
  /** Hears of each file that the configuration names, the application included, whether or not it exists. */
  onFile?: (path: string) => void;
}

export interface Loaded {
  config: Config;
  snapshot: Snapshot;
  /** What the files say in vain. Each is `file:line: cause`. */
  warnings: string[];
}

/** Reads penstock.yaml and the files that it names. Throws a ConfigError with every mistake. */
export function loadConfig(file: string, { profile, onFile, ...options }: LoadOptions = {}): Loaded {
  const text = readConfigText(file);
  const { problems, ...main } = parseYaml(file, text);
  const sources = new Sources(file, options.env ?? process.env, onFile);
  const { value, place } = compose(
    { value: main.value ?? {}, place: { ...main.place, file } },
    profileNames(profile),
    sources,
  );
  // With a part missing, the schema would find mistakes that are none.
  if (sources.problems.length > 0) throw new ConfigError([...problems, ...sources.problems]);
  const source = { file, folder: dirname(resolve(file)), tree: value, places: place };
  const resolution = new Resolution(source, options);
  resolution.problems.push(...problems);
  if (isMapping(source.tree) && (valueAt(source.tree, ['app']) ?? null) === null) {
    resolution.report(['app'], 'app is missing; name the application module, as in "app: ./app.ts"');
  }
  checkAppFile(resolution, source.folder, onFile);
  const { texts, faults } = readNamedFiles(resolution, source.folder, onFile);
  const config = resolution.toConfig(texts, faults);
  const snapshot: Snapshot = { version: SNAPSHOT_VERSION, ...source, text, files: [...texts] };
  return { config, snapshot, warnings: [...new Set(sources.warnings)] };
}

/** The same for settings that are already an object. `app` may be absent, and is then empty in the result. */
export function parseConfig(input: object, { folder }: { folder: string }): Config {
  // Includes are looked for beside the main file, so the object passes for one in `folder`.
  const main = resolve(folder, NO_FILE);
  const sources = new Sources(main, process.env);
  const { value, place } = compose(layerOf(input), [], sources);
  if (sources.problems.length > 0) {
    throw new ConfigError(sources.problems.map((problem) => problem.replace(`${main}:1: `, `${NO_FILE}: `)));
  }
  const source = { file: NO_FILE, folder: resolve(folder), tree: value, places: place };
  const resolution = new ObjectResolution(source, {});
  checkAppFile(resolution, source.folder);
  const { texts, faults } = readNamedFiles(resolution, source.folder);
  return resolution.toConfig(texts, faults);
}

/** An object has no lines, though the files that it includes do. */
class ObjectResolution extends Resolution {
  override locate(path: Path): string {
    const place = super.locate(path);
    return place === `${NO_FILE}:1` ? NO_FILE : place;
  }
}

function readConfigText(file: string): string {
  try {
    return readText(file, MAX_CONFIG_BYTES);
  } catch (error) {
    if (!(error instanceof UnreadableError)) throw error;
    const where = error.line ? `${file}:${error.line}` : file;
    throw new ConfigError([`${where}: the configuration file ${error.message}`]);
  }
}

function checkAppFile(resolution: Resolution, folder: string, onFile?: LoadOptions['onFile']): void {
  const { name, written } = resolution.fileAt(['app']) ?? {};
  if (name === undefined) return;
  onFile?.(resolve(folder, name));
  if (!APP_EXTENSIONS.includes(extname(name))) {
    resolution.report(['app'], `app must be a .ts, .js or .mjs file, not "${String(written)}"`);
  } else if (resolution.needed(['app']) && !isFile(resolve(folder, name))) {
    resolution.report(['app'], `the application module ${String(written)} does not exist (paths start at ${folder})`);
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function readNamedFiles(
  resolution: Resolution,
  folder: string,
  onFile?: LoadOptions['onFile'],
): Record<'texts' | 'faults', Map<string, string>> {
  const reader = new RecordingReader(folder, onFile);
  for (const { path, written, name } of resolution.files) {
    if (name === undefined) {
      // Whoever loads reads the files for all, so it needs their names even where it runs no valve.
      if (!resolution.needed(path)) resolution.report(path, `a variable in the file name ${written} is not set`);
      continue;
    }
    try {
      reader.record(written, name);
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      if (error.line) resolution.problems.push(`${name}:${error.line}: the file ${error.message}`);
      else resolution.report(path, `the file "${written}" ${error.message}`);
    }
  }
  return { texts: reader.texts, faults: readMapFiles(resolution, reader) };
}

/** Gives the cause for each that cannot be read. The valve reports it, at the rule's line and beside its other mistakes. */
function readMapFiles(resolution: Resolution, reader: RecordingReader): Map<string, string> {
  const ruleFiles = resolution.files.filter(({ path }) => path.includes('rewrite'));
  const rules = [...resolution.inlineRules, ...ruleFiles.map(({ written }) => reader.texts.get(written) ?? '')];
  const faults = new Map<string, string>();
  for (const name of rules.flatMap(mapFilesIn)) {
    try {
      reader.record(name, name);
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      faults.set(name, error.message);
    }
  }
  return faults;
}
