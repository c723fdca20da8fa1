// A step of the build, run from dist: the compiler emits only modules.
import { cpSync } from 'node:fs';

cpSync('services/coordinator/console/static', new URL('static', import.meta.url), { recursive: true });
