import type { ResolveHook } from 'node:module';

const ENTRY = new URL('../app/index.js', import.meta.url).href;

/** A module hook: `import 'penstock'` gives the copy that is running, wherever the importer is. */
export const resolve: ResolveHook = (specifier, context, nextResolve) =>
  nextResolve(specifier === 'penstock' ? ENTRY : specifier, context);
