import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const members = ['ingress', 'worker', 'coordinator', 'log-sink'];

/** Refuses static and dynamic imports that climb into one of `folders`. */
function forbidImports(files, folders, message) {
  const path = `/^((\\.\\.\\x2F)+(services\\x2F)?|#services\\x2F)(${folders.join('|')})\\x2F/`;
  const selector = `:matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration)[source.value=${path}]`;
  return { files: [files], rules: { 'no-restricted-syntax': ['error', { selector, message }] } };
}

export default defineConfig(
  { ignores: ['dist', '**/.penstock'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['{services,shared}/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  members.map((member) =>
    forbidImports(
      `services/${member}/**`,
      [...members.filter((other) => other !== member), 'cli'],
      'A service never imports another: move what they share to shared/.',
    ),
  ),
  forbidImports('shared/**', [...members, 'cli'], 'shared/ imports no service.'),
);
