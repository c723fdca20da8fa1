import type { ClusterLevels } from '../../../shared/cluster/cluster-levels.ts';
import { THRESHOLDS, type Threshold } from '../../../shared/logging/levels.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import type { LoggingSettings } from '../../../shared/logging/settings.ts';
import { json, parameterOf, problem, type AdminAnswer, type AdminRoutes } from './admin-server.ts';

const log = getLogger('penstock.admin');

const MAX_OVERRIDES = 100;
const LOGGER_NAME = /^\P{C}{1,200}$/u;

export interface LoggerLevels {
  name: string;
  configured: Threshold | null;
  override: Threshold | null;
}

/** `settings` gives undefined until the configuration has arrived. */
export function loggerRoutes(levels: ClusterLevels, settings: () => LoggingSettings | undefined): AdminRoutes {
  const list = (): AdminAnswer => {
    const logging = settings();
    const configured = new Map(Object.entries({ ROOT: logging?.root, ...logging?.loggers }));
    const overrides = new Map(levels.current);
    const loggers = Array.from(new Set([...configured.keys(), ...overrides.keys()]), (name): LoggerLevels => ({
      name,
      configured: configured.get(name)?.level ?? null,
      override: overrides.get(name) ?? null,
    }));
    return json(200, { loggers });
  };
  const change = (given: string, level: Threshold | null): AdminAnswer => {
    if (!LOGGER_NAME.test(given)) return problem(400, "name must be a logger's name of up to 200 characters, or ROOT");
    const name = given.toUpperCase() === 'ROOT' ? 'ROOT' : given;
    const next = levels.current.filter(([logger]) => logger !== name);
    if (level) next.push([name, level]);
    if (next.length > MAX_OVERRIDES) return problem(409, `${MAX_OVERRIDES} levels are changed already: reset some`);
    log.info('the level of {} is now {}', name, level ?? 'as configured');
    levels.change(next);
    return list();
  };
  return {
    'GET /api/loggers': list,
    'PUT /api/loggers': (request) => {
      const level = THRESHOLDS.find((each) => each === parameterOf(request, 'level').toUpperCase());
      if (!level) return problem(400, `level must be one of ${THRESHOLDS.join(', ')}`);
      return change(parameterOf(request, 'name'), level);
    },
    'DELETE /api/loggers': (request) => change(parameterOf(request, 'name'), null),
  };
}
