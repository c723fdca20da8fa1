import type { App } from '../app/app.ts';
import type { Appender, AppenderContext } from '../app/appender.ts';
import type { Config } from '../config/config.ts';
import { suggest } from '../config/suggest.ts';
import { validate } from '../config/validate.ts';
import { messageOf } from '../errors.ts';
import { BUILT_IN_APPENDERS, type CustomSettings } from '../logging/appender-settings/index.ts';

/** The application's appender for one entry of penstock.yaml. Throws where the entry does not suit the application. */
export function createAppAppender(
  app: App,
  { name: type, options }: CustomSettings,
  context: AppenderContext,
): Appender {
  const definition = app.appenders.find(({ name }) => name === type);
  if (!definition) {
    const types = [...BUILT_IN_APPENDERS, ...app.appenders.map(({ name }) => name)];
    const meant = suggest(type, types);
    const hint = meant ? `did you mean "${meant}"?` : `the types are ${types.join(', ')}`;
    throw new Error(`unknown appender type "${type}"; ${hint}`);
  }
  if (!definition.options) {
    const [key] = Object.keys(options);
    if (key !== undefined) throw new Error(`unknown key "${key}": the type "${type}" takes no options`);
    return definition.create(undefined, context);
  }
  const { value, mistakes } = validate(definition.options, options);
  if (mistakes) throw new Error(mistakes.map(({ cause }) => cause).join('; '));
  return definition.create(value, context);
}

/** `file:line: cause` for each entry that does not suit the application. */
export function checkAppAppenders(app: App, config: Config): string[] {
  return Object.entries(config.logging.appenders).flatMap(([name, settings]) => {
    try {
      if (settings.type === 'custom') createAppAppender(app, settings, { name, folder: config.folder });
      return [];
    } catch (error) {
      return [`${config.locate(['logging', 'appenders', name])}: appender ${name}: ${messageOf(error)}`];
    }
  });
}
