import type { AccessDetails, Pairs } from './access-details.ts';
import type { AccessNeeds, NamedDetail, OptionalField } from './access-needs.ts';
import { clipName } from './events.ts';
import { clip } from './text.ts';

// In UTF-16 units. The ingress and the worker each write one list for a request.
export const MAX_DETAIL_TEXT = 16_384;
const MAX_PAIR_VALUE = 8192;
const MAX_PAIRS = 100;
const MAX_LIST_TEXT = 65_536;
/** Left to a value when the list has no room, so that the mark of the cut shows. */
const MIN_VALUE = 16;

/** Name, value, name, value, …: the form in which `AccessDetails` travel. */
export type DetailList = (string | number | boolean | string[])[];

type Field = Exclude<OptionalField, 'headers'>;

/** How each field is found. Only those that are needed are asked. */
export type FieldReaders<Source> = { [Name in Field]?: (source: Source) => AccessDetails[Name] | undefined };

/** Collects the details that are needed, within the limits. */
export class DetailWriter {
  readonly list: DetailList = [];
  readonly #needs: AccessNeeds;
  #room = MAX_LIST_TEXT;

  constructor(needs: AccessNeeds) {
    this.#needs = needs;
  }

  fields<Source>(readers: FieldReaders<Source>, source: Source): void {
    for (const name of this.#needs.fields ?? []) {
      if (name !== 'headers' && Object.hasOwn(readers, name)) this.#add(name, readers[name]?.(source));
    }
  }

  /** `find` gives the pairs for the names that are needed. */
  named(detail: NamedDetail, find: (names: readonly string[]) => Pairs): void {
    const names = this.#needs[detail];
    if (names?.length) this.#add(detail, find(names));
  }

  #add(name: string, value: AccessDetails[keyof AccessDetails] | undefined): void {
    if (value === null || value === undefined) return;
    if (typeof value === 'string') this.list.push(name, this.#fit(value, MAX_DETAIL_TEXT));
    else if (typeof value !== 'object') this.list.push(name, value);
    else if (value.length > 0) this.list.push(name, this.#fitPairs(value));
  }

  #fitPairs(pairs: Pairs): string[] {
    const fitted: string[] = [];
    for (let at = 0; at < pairs.length && at < 2 * MAX_PAIRS && this.#room > 0; at += 2) {
      const name = clipName(pairs[at] ?? '');
      this.#room -= name.length;
      fitted.push(name, this.#fit(pairs[at + 1] ?? '', MAX_PAIR_VALUE));
    }
    return fitted;
  }

  #fit(text: string, limit: number): string {
    const fitted = clip(text, Math.max(MIN_VALUE, Math.min(limit, this.#room)));
    this.#room -= fitted.length;
    return fitted;
  }
}
