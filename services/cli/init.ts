import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { EXIT } from './exit-codes.ts';

const PACKAGE = path.dirname(createRequire(import.meta.url).resolve('penstock/package.json'));
const INSTALLED = path.join('node_modules', 'penstock');

// Penstock compiles the application as a bundler would, whatever `type` its package has.
const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2023",
    "lib": ["ES2023"],
    "module": "preserve",
    "types": ["node"],
    "strict": true,
    "allowImportingTsExtensions": true,
    "skipLibCheck": true,
    "noEmit": true
  }
}
`;

/** `penstock init`: writes the example application. Returns the exit code. */
export function init(folder: string): number {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (cause) {
    const reason = codeOf(cause) === 'EEXIST' ? 'it is a file' : messageOf(cause);
    throw new Error(`cannot use ${folder} as a folder: ${reason}`, { cause });
  }
  const installed = findInstalled(path.resolve(folder));
  const schema = path.join(installed ? path.relative(folder, installed) : INSTALLED, 'dist', 'penstock.schema.json');
  const files = {
    'app.ts': example('app.ts'),
    'penstock.yaml': example('penstock.yaml').replace(/(?<=\$schema=).*/, () => schema.split(path.sep).join('/')),
    'tsconfig.json': TSCONFIG,
    '.gitignore': 'node_modules/\n.penstock/\n',
  };
  for (const [name, text] of Object.entries(files)) {
    const file = path.join(folder, name);
    console.log(writeIfAbsent(file, text) ? `wrote ${file}` : `kept  ${file}, which already exists`);
  }
  const where = path.relative('.', folder) === '' ? '' : ` in ${folder}`;
  console.log(`\nNext, run "penstock start"${where}, and open http://127.0.0.1:8080/hello/world`);
  if (!installed) console.log('Your editor will find the types and the schema once Penstock is installed there.');
  return EXIT.done;
}

function example(name: string): string {
  return readFileSync(path.join(PACKAGE, 'deploy', 'example', name), 'utf8');
}

/** Not its real path: a link in node_modules outlasts an upgrade, and is the same on every machine. */
function findInstalled(folder: string): string | undefined {
  const candidate = path.join(folder, INSTALLED);
  if (existsSync(candidate)) return candidate;
  return path.dirname(folder) === folder ? undefined : findInstalled(path.dirname(folder));
}

function writeIfAbsent(file: string, text: string): boolean {
  try {
    writeFileSync(file, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}
