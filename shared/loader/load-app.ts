import { existsSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isApp, type App } from '../app/app.ts';
import * as penstock from '../app/index.ts';
import { codeOf, toError } from '../errors.ts';

const OWN_CODE = fileURLToPath(new URL('../../', import.meta.url));
const ENTRY = path.join(OWN_CODE, 'shared', 'app', 'index.js');

/** Its message is one line that starts with a file, and the line in it where that is known. */
export class AppLoadError extends Error {
  override readonly name = 'AppLoadError';
  readonly hasLine: boolean;

  constructor({ file, line }: { file: string; line?: string }, cause: string) {
    const relative = path.relative(process.cwd(), file);
    super(`${relative.startsWith('..') ? file : relative}${line ? `:${line}` : ''}: ${cause}`);
    this.hasLine = line !== undefined;
  }
}

/** Imports an application module. `file` is an absolute path. */
export async function loadApp(file: string): Promise<App> {
  if (!existsSync(file)) throw new AppLoadError({ file }, 'the application module does not exist');
  let module: Module;
  try {
    module = await (/\.[cm]?tsx?$/.test(file) ? importTransformed(file) : importScript(file));
  } catch (thrown) {
    const error = toError(thrown);
    throw new AppLoadError(placeOf(error) ?? { file }, describe(error));
  }
  if (isApp(module.default)) return module.default;
  const found = 'default' in module ? 'the default export is not an application' : 'there is no default export';
  throw new AppLoadError({ file }, `${found}; end the module with: export default defineApp({ … })`);
}

interface Module {
  default?: unknown;
}

let hooked = false;

async function importScript(file: string): Promise<Module> {
  // Module hooks cost a thread, so they are only for an application that would not find this copy by itself.
  if (!hooked && !findsThisCopy(file)) {
    register('./resolve-hook.js', import.meta.url);
    hooked = true;
  }
  try {
    return (await import(pathToFileURL(file).href)) as Module;
  } catch (error) {
    // Node.js does not say where a module's syntax is wrong, and refuses TypeScript and modules in a CommonJS
    // package. None of the application has run yet in these cases, so a second attempt is safe.
    const unparsed =
      error instanceof SyntaxError && (!placeOf(error) || /outside a module|'export'/.test(error.message));
    if (unparsed || codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION') return importTransformed(file);
    throw error;
  }
}

async function importTransformed(file: string): Promise<Module> {
  const { createJiti } = await import('jiti');
  return createJiti(file, { virtualModules: { penstock }, interopDefault: true }).import<Module>(file);
}

function findsThisCopy(file: string): boolean {
  try {
    return createRequire(file).resolve('penstock') === ENTRY;
  } catch {
    return false;
  }
}

/** The first place in the error's stack that is the application's own code. */
function placeOf(error: Error): { file: string; line: string } | undefined {
  for (const text of (error.stack ?? '').split('\n')) {
    const [, where, line] = /(?:^|[\s(])((?:file:\/\/|[A-Z]:\\|\/).*?):(\d+)(?::\d+)?\)?\s*$/.exec(text) ?? [];
    if (!where || !line) continue;
    const file = where.startsWith('file:') ? fileURLToPath(where) : where;
    if (file.startsWith(OWN_CODE) || file.includes(`${path.sep}node_modules${path.sep}`)) continue;
    if (existsSync(file)) return { file, line };
  }
  return undefined;
}

function describe({ name, message }: Error): string {
  const [first = ''] = message.trim().split('\n', 1);
  const cause = first.replace(/^ParseError: /, 'SyntaxError: ').trim();
  return name === 'Error' ? cause : `${name}: ${cause}`;
}
