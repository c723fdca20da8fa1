import type { TextSettings } from '../../logging/appender-settings/common.ts';
import { defaultRoutesOf } from '../../logging/settings.ts';
import { childrenOf, itemsOf, layerAt, listOf, mappingOf, omit, overlay, type Layer } from '../layer.ts';
import type { Path } from '../problems.ts';
import type { Profiles } from '../profiles.ts';
import type { Sources } from '../sources.ts';
import { simplify } from '../suggest.ts';
import { isMapping, mapTexts, valueAt, type Place } from '../tree.ts';
import type { Side } from './appenders.ts';
import { Directives } from './directives.ts';
import { Reading, type Settings } from './reading.ts';
import { freeName, Wiring, type Appenders } from './wiring.ts';

const LOGBACK_KEYS = ['logback', 'logbackAccess'] as const;

/** Replaces `logging.logback` and `logging.logbackAccess` by what their files say. The keys beside them win. */
export function withLogback(settings: Layer, profiles: Profiles, sources: Sources): Layer {
  const logging = layerAt(settings, ['logging']);
  if (!logging || !isMapping(logging.value)) return settings;
  const own = omit(logging, LOGBACK_KEYS);
  const replaced = (layer: Layer): Layer =>
    mappingOf(settings.place, [...childrenOf(omit(settings, ['logging'])), ['logging', layer]]);
  const [application, access] = LOGBACK_KEYS.map((key) => layerAt(logging, [key]));
  if (!application && !access) return settings;

  const wanted: string[] = [];
  mapTexts(omit(own, ['appenders']).value, (text) => wanted.push(text));
  const appenders: Appenders = new Map();
  const read = ({ value, place }: Layer, side: Side): Settings | undefined => {
    const file = typeof value === 'string' ? sources.find([value]) : undefined;
    if (typeof value !== 'string') sources.report(place, 'a logback file must be given by its name');
    else if (!file) sources.reportMissing(place, [value]);
    if (!file) return undefined;
    return sources.read(file, place, (text) => {
      const children = new Directives(sources, profiles).readFile(file, text);
      const root = { tag: 'configuration', name: 'configuration', attributes: new Map(), text: '', children };
      const configuration = new Reading({ ...root, place: { file, line: 1, within: [] } }, sources);
      return new Wiring(configuration, side, appenders).read(wanted);
    });
  };
  const fromFiles = { ...(application && read(application, 'application')), ...(access && read(access, 'access')) };

  // Events that neither a file nor a key speaks of go where they would without the files.
  const { place } = logging;
  if (!access && !layerAt(own, ['access'])) fromFiles.access = usualAppenders(own, 'access', appenders, place);
  if (!application && !layerAt(own, ['root', 'appenders'])) {
    fromFiles.root = mappingOf(place, [['appenders', usualAppenders(own, 'application', appenders, place)]]);
  }
  const under = mappingOf(place, Object.entries({ appenders: mappingOf(place, appenders), ...fromFiles }));
  return replaced(overlay(under, withLongLoggers(own)));
}

/** Those of penstock.yaml, or else new ones of the default types. */
function usualAppenders(own: Layer, side: Side, appenders: Appenders, place: Place): Layer {
  const text = (value: string): Layer => ({ value, place: { ...place, within: [] } });
  const declared = childrenOf(layerAt(own, ['appenders']) ?? text(''))
    .map(([name]) => name)
    .filter((name) => !appenders.has(name));
  const types = side === 'access' ? ['database'] : ['database', 'console'];
  const add = (type: string): string => {
    const name = freeName(type === 'console' ? 'out' : 'db', appenders);
    appenders.set(name, mappingOf(place, [['type', text(type)]]));
    return name;
  };
  const names = declared.length > 0 ? declared.filter((name) => getsByDefault(own, name, side)) : types.map(add);
  return listOf(place, names.map(text));
}

/** The rule for a list that is not given, applied to settings that are not checked yet. */
function getsByDefault(own: Layer, name: string, side: Side): boolean {
  const isIn = (path: Path): boolean => itemsOf(layerAt(own, path)).some(({ value }) => value === name);
  const loggers = layerAt(own, ['loggers']);
  if (loggers && childrenOf(loggers).some(([logger]) => isIn(['loggers', logger, 'appenders']))) return false;
  const [type = '', dialect, pattern, layout] = ['type', 'dialect', 'pattern', 'layout'].map((key) => {
    const value = valueAt(own.value, ['appenders', name, key]);
    return typeof value === 'string' ? value : undefined;
  });
  const appender = { type: simplify(type), dialect: dialect as TextSettings['dialect'], pattern, layout };
  return defaultRoutesOf(appender, isIn(['access']))[side];
}

/** `shop: debug` changes a logger's level, and must leave it the appenders that the XML gave it. */
function withLongLoggers(own: Layer): Layer {
  const loggers = layerAt(own, ['loggers']);
  if (!loggers || !isMapping(loggers.value)) return own;
  const long = childrenOf(loggers).map(([name, logger]): [string, Layer] => [
    name,
    typeof logger.value === 'string' ? mappingOf(logger.place, [['level', logger]]) : logger,
  ]);
  return mappingOf(own.place, [...childrenOf(omit(own, ['loggers'])), ['loggers', mappingOf(loggers.place, long)]]);
}
