import { MAX_TIMER_MS } from '../../async.ts';
import { getStdoutLogger } from '../../logging/logger.ts';

const log = getStdoutLogger('penstock.telemetry');

/** Reads `OTEL_*` variables as their specification asks: empty is unset, and a bad value is reported and ignored. */
export class OtelEnvironment {
  readonly #variables: NodeJS.ProcessEnv;
  readonly #warn: (message: string) => void;

  constructor(variables = process.env, warn = (message: string): void => log.warn('{}', message)) {
    this.#variables = variables;
    this.#warn = warn;
  }

  text(name: string): string | undefined {
    const value = this.#variables[name]?.trim();
    return value === '' ? undefined : value;
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    return this.#parsed(name, `one of ${choices.join(', ')}`, (text) =>
      choices.find((choice) => choice === text.toLowerCase()),
    );
  }

  /** Those of a comma-separated list that are among `choices`. */
  choices<Choice extends string>(name: string, choices: readonly Choice[]): Choice[] | undefined {
    const given = this.text(name)
      ?.toLowerCase()
      .split(/\s*,\s*/);
    const known = given && choices.filter((choice) => given.includes(choice));
    if (known?.length !== given?.length) this.#warn(`${name} may list only ${choices.join(', ')}; the rest is ignored`);
    return known;
  }

  /** A count, or a time in milliseconds. */
  integer(name: string, least = 1): number | undefined {
    return this.#parsed(name, `a whole number of at least ${least}`, (text) =>
      /^\d+$/.test(text) && Number(text) >= least ? Math.min(Number(text), MAX_TIMER_MS) : undefined,
    );
  }

  ratio(name: string): number | undefined {
    return this.#parsed(name, 'a number from 0 to 1', (text) => (+text >= 0 && +text <= 1 ? +text : undefined));
  }

  url(name: string): URL | undefined {
    return this.#parsed(name, 'an http or https URL', (text) =>
      /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined,
    );
  }

  /** `key=value,key=value`, percent-encoded. */
  pairs(name: string): Record<string, string> | undefined {
    return this.#parsed(name, 'a list of key=value, percent-encoded', parsePairs);
  }

  /** The value stays out of the report, since it may be a secret. */
  #parsed<Value>(name: string, expected: string, parse: (text: string) => Value | undefined): Value | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = parse(text);
    if (value === undefined) this.#warn(`${name} is ignored: it must be ${expected}`);
    return value;
  }
}

function parsePairs(text: string): Record<string, string> | undefined {
  const pairs: [string, string][] = [];
  for (const item of text.split(',').filter((each) => each.trim())) {
    const at = item.indexOf('=');
    if (at < 0 || !item.slice(0, at).trim()) return undefined;
    try {
      pairs.push([decodeURIComponent(item.slice(0, at).trim()), decodeURIComponent(item.slice(at + 1).trim())]);
    } catch {
      return undefined;
    }
  }
  return Object.fromEntries(pairs);
}
