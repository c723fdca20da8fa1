import { readFileSync } from 'node:fs';
import { codeOf } from '../errors.ts';

/** Its error names the flag or variable and never the path: a secret may have been given in place of one. */
export function readCredentialFile(setting: string, file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (cause) {
    const code = codeOf(cause);
    const fault = code === 'ENOENT' ? 'does not exist' : `cannot be read (${String(code)})`;
    throw new Error(`the file of ${setting} ${fault}`, { cause });
  }
}
