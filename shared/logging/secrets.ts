export const MASK = '***';

const SECRET_NAME = /pass(?:word|wd|phrase|code)|^pass$|pwd|secret|token|api[-_]?key|credential|authorization|cookie/i;

/** Whether a header or field of this name is masked where all of them are dumped. */
export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}
