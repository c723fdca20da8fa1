import { z } from 'zod';
import type { Path } from './problems.ts';
import { simplify } from './suggest.ts';
import { idOf, isList, isMapping, type Mapping } from './tree.ts';

type Schema = z.core.$ZodType;

const BOOLEANS = new Map([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

/**
 * Brings what a person wrote into the form that a schema expects, where only one thing can be meant: `Max_Body_Size`
 * for `maxBodySize`, the text "2" for a number, an empty key for an absent one. Judging is left to the schema.
 */
export class Adapter {
  readonly #keys = new Map<string, string[]>();

  /** The keys that the mapping at `path` may have. */
  keysAt(path: Path): string[] {
    return this.#keys.get(idOf(path)) ?? [];
  }

  adapt(schema: Schema, value: unknown, path: Path = []): unknown {
    const { def } = (schema as z.core.$ZodTypes)._zod;
    if ('innerType' in def) return this.adapt(def.innerType, value, path);
    switch (def.type) {
      case 'pipe':
        return this.adapt(def.in instanceof z.ZodTransform ? def.out : def.in, value, path);
      case 'lazy':
        return this.adapt(def.getter(), value, path);
      case 'object':
        return isMapping(value) ? this.#adaptObject(def, value, path) : value;
      case 'record':
        if (!isMapping(value)) return value;
        return Object.fromEntries(
          Object.entries(value).map(([key, item]) => [key, this.adapt(def.valueType, item, [...path, key])]),
        );
      case 'array':
        return isList(value) ? value.map((item, index) => this.adapt(def.element, item, [...path, index])) : value;
      case 'union':
        return this.#adaptUnion(def, value, path);
      case 'number':
        return typeof value === 'string' ? toNumber(value) : value;
      case 'boolean':
        if (typeof value !== 'string' && typeof value !== 'number') return value;
        return BOOLEANS.get(String(value).trim().toLowerCase()) ?? value;
      case 'enum':
        return respell(value, Object.values(def.entries));
      case 'literal':
        return respell(value, def.values);
      default:
        return value;
    }
  }

  #adaptObject({ shape, catchall }: z.core.$ZodObjectDef, mapping: Mapping, path: Path): Mapping {
    const known = Object.keys(shape);
    this.#keys.set(idOf(path), known);
    const entries = new Map<string, unknown>();
    for (const [written, item] of Object.entries(mapping)) {
      const meant = known.find((name) => simplify(name) === simplify(written)) ?? written;
      const isTaken = meant !== written && (Object.hasOwn(mapping, meant) || entries.has(meant));
      // Where users choose names, `Default` may well be one of them.
      const key = isTaken || (catchall && !(catchall instanceof z.ZodNever)) ? written : meant;
      if (item === null && known.includes(key)) continue;
      const schema = known.includes(key) ? shape[key] : catchall;
      entries.set(key, schema ? this.adapt(schema, item, [...path, key]) : item);
    }
    return Object.fromEntries(entries);
  }

  #adaptUnion(def: z.core.$ZodUnionDef, value: unknown, path: Path): unknown {
    const tag = 'discriminator' in def ? String(def.discriminator) : undefined;
    for (const option of def.options) {
      const adapted = this.adapt(option, value, path);
      const tags = tag === undefined ? undefined : option._zod.propValues?.[tag];
      const fits = tags ? isMapping(adapted) && tags.has(adapted[String(tag)] as string) : isOfKind(option, adapted);
      if (fits) return adapted;
    }
    return value;
  }
}

/** Whether `value` is the kind of thing that `schema` takes, whatever may be wrong within it. */
function isOfKind(schema: Schema, value: unknown): boolean {
  return !z.safeParse(schema, value).error?.issues.some(isWrongKind);
}

export function isWrongKind({ code, path }: z.core.$ZodIssue): boolean {
  return path.length === 0 && (code === 'invalid_type' || code === 'invalid_value');
}

/** 1.000 stays text, to be refused: it is a thousand to some and one to others. */
function toNumber(text: string): number | string {
  return /^[-+]?\d+(\.\d+)?$/.test(text.trim()) && !text.trim().endsWith('.000') ? Number(text) : text;
}

function respell(value: unknown, choices: readonly unknown[]): unknown {
  if (typeof value !== 'string' || choices.includes(value)) return value;
  return choices.find((choice) => String(choice).toLowerCase() === value.trim().toLowerCase()) ?? value;
}
