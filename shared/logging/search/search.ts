import { messageOf } from '../../errors.ts';
import type { DatabaseSettings } from '../appender-settings/database.ts';
import { takesLogEvents, type LoggingSettings } from '../settings.ts';
import { openLogDatabase, type Folders, type LogDatabase } from '../tables/open.ts';
import { EventTable } from './event-table.ts';
import type { FoundEvent } from './found.ts';
import { kindsOf, QueryError, type Cursor, type Kind, type Query } from './query.ts';

export interface Page {
  /** The oldest first. */
  events: FoundEvent[];
  /** Whether the limit left events out: older ones, or after a cursor newer ones. */
  more: boolean;
  /** As `after`, it gives what has been stored since. */
  cursor: Cursor;
}

/** Searches what the database appenders have stored. Calls must not overlap, and on SQLite they block the thread. */
export class LogSearch {
  readonly #logging: LoggingSettings;
  readonly #folders: Folders;
  readonly #open = new Map<DatabaseSettings, LogDatabase>();

  constructor(logging: LoggingSettings, folders: Folders) {
    this.#logging = logging;
    this.#folders = folders;
  }

  async find(query: Query): Promise<Page> {
    const cursor = { access: 0, application: 0, ...query.after };
    const found: Record<Kind, FoundEvent[]> = { access: [], application: [] };
    for (const kind of kindsOf(query)) {
      const db = await this.#connect(this.#appenderFor(kind, query.appender));
      const table = new EventTable(db, kind);
      try {
        cursor[kind] = await table.lastId();
        found[kind] = await table.find(query, cursor[kind]);
      } catch (cause) {
        throw new Error(`cannot search the log database ${db.dialect.label}: ${messageOf(cause)}`, { cause });
      }
    }
    return query.after ? nextPage(found, cursor, query.limit) : latestPage(found, cursor, query.limit);
  }

  async close(): Promise<void> {
    for (const db of this.#open.values()) await db.close();
    this.#open.clear();
  }

  /** The one that is named, or else the first that gets this kind: the two kinds may go to different databases. */
  #appenderFor(kind: Kind, wanted: string | undefined): DatabaseSettings {
    const logging = this.#logging;
    const all = Object.entries(logging.appenders).flatMap(([name, settings]) =>
      settings.type === 'database' ? [{ name, settings }] : [],
    );
    const [first] = all;
    if (!first) throw new Error('there is no log database to search: no appender has the type database');
    const isRouted = (name: string): boolean =>
      kind === 'access' ? logging.access.includes(name) : takesLogEvents(logging, name);
    const chosen = wanted ? all.find(({ name }) => name === wanted) : (all.find(({ name }) => isRouted(name)) ?? first);
    if (chosen) return chosen.settings;
    const names = all.map(({ name }) => name).join(', ');
    throw new QueryError(`there is no database appender named ${JSON.stringify(wanted)} (there are: ${names})`);
  }

  async #connect(settings: DatabaseSettings): Promise<LogDatabase> {
    const db = this.#open.get(settings) ?? (await openLogDatabase(settings, this.#folders));
    this.#open.set(settings, db);
    return db;
  }
}

function latestPage({ access, application }: Record<Kind, FoundEvent[]>, cursor: Cursor, limit: number): Page {
  const events = [...access, ...application].sort(byTime);
  return { events: events.slice(-limit), more: events.length > limit, cursor };
}

/** Takes each kind in the order of its ids, so that the cursor passes no event that the limit leaves out. */
function nextPage({ access, application }: Record<Kind, FoundEvent[]>, last: Cursor, limit: number): Page {
  const events: FoundEvent[] = [];
  while (events.length < limit) {
    const accessIsNext = !application[0] || (access[0] && byTime(access[0], application[0]) < 0);
    const next = (accessIsNext ? access : application).shift();
    if (!next) break;
    events.push(next);
  }
  const left = [access[0], application[0]].filter((event) => event !== undefined);
  const cursor = { ...last };
  for (const { kind, id } of left) cursor[kind] = id - 1;
  return { events: events.sort(byTime), more: left.length > 0, cursor };
}

/** Within a millisecond, what a request logged comes before its access event. */
function byTime(a: FoundEvent, b: FoundEvent): number {
  if (a.time !== b.time) return a.time < b.time ? -1 : 1;
  if (a.kind !== b.kind) return a.kind === 'application' ? -1 : 1;
  return a.id - b.id;
}
