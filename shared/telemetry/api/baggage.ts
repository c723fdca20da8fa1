import { unescape } from 'node:querystring';
import type * as otel from '@opentelemetry/api';
import { MAX_BAGGAGE } from '../trace-context.ts';

type Entry = [key: string, entry: otel.BaggageEntry];

/** Members that are malformed are left out. */
export function parseBaggage(header: string): otel.Baggage {
  const entries = header.split(',').flatMap((member): Entry[] => {
    const [pair = '', ...properties] = member.split(';');
    const at = pair.indexOf('=');
    const key = unescape(pair.slice(0, Math.max(at, 0)).trim());
    const value = unescape(pair.slice(at + 1).trim());
    const metadata = { toString: () => properties.join(';') } as otel.BaggageEntryMetadata;
    return key ? [[key, properties.length > 0 ? { value, metadata } : { value }]] : [];
  });
  return new Baggage(entries);
}

/** Entries that would take the header past its limit are left out. */
export function formatBaggage(baggage: otel.Baggage): string {
  let header = '';
  for (const [key, { value, metadata }] of baggage.getAllEntries()) {
    const properties = metadata ? `;${metadata.toString().replace(/[^ -~]|,/g, '')}` : '';
    const longer = `${header}${header && ','}${percentEncode(key)}=${percentEncode(value)}${properties}`;
    if (longer.length <= MAX_BAGGAGE) header = longer;
  }
  return header;
}

/** By way of UTF-8, since `encodeURIComponent` throws on a lone surrogate. */
function percentEncode(text: unknown): string {
  return encodeURIComponent(Buffer.from(String(text)).toString());
}

class Baggage implements otel.Baggage {
  readonly #entries: Map<string, otel.BaggageEntry>;

  constructor(entries: Entry[]) {
    this.#entries = new Map(entries);
  }

  getEntry(key: string): otel.BaggageEntry | undefined {
    return this.#entries.get(key);
  }

  getAllEntries(): Entry[] {
    return [...this.#entries];
  }

  setEntry(key: string, entry: otel.BaggageEntry): Baggage {
    return new Baggage([...this.#entries, [key, entry]]);
  }

  removeEntry(key: string): Baggage {
    return this.removeEntries(key);
  }

  removeEntries(...keys: string[]): Baggage {
    return new Baggage(this.getAllEntries().filter(([key]) => !keys.includes(key)));
  }

  clear(): Baggage {
    return new Baggage([]);
  }
}
