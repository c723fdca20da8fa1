import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadConfig, parseConfig } from '../../shared/config/load.ts';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { formatLogLine } from '../../shared/logging/line.ts';
import type { FoundEvent } from '../../shared/logging/search/found.ts';
import { parseQuery, type Cursor, type Query } from '../../shared/logging/search/query.ts';
import { LogSearch } from '../../shared/logging/search/search.ts';
import { printable } from '../../shared/logging/text.ts';

const MAX_LIMIT = 10_000;
const FOLLOW_PAGE = 1000;
const POLL_MS = 250;

/** The other flags make up the query. */
export interface LogsFlags extends Record<string, unknown> {
  config: string;
  profile?: string;
  dataDir: string;
  follow?: boolean;
  json?: boolean;
}

/** `penstock logs`. Unless a configuration was named, the data folder alone will do. */
export async function logs(flags: LogsFlags, configWasNamed: boolean): Promise<void> {
  const { config: file, profile, dataDir, follow, json, ...filters } = flags;
  const query = parseQuery(filters, MAX_LIMIT);
  if (follow && query.until !== undefined) throw new Error('--follow has no end, so it does not go with --until');
  const { logging, folder } =
    configWasNamed || existsSync(file)
      ? loadConfig(file, { needs: ['logging'], profile }).config
      : parseConfig({}, { folder: '.' });
  const format = json ? jsonLine : textLine;
  const search = new LogSearch(logging, { config: folder, data: dataDir });
  try {
    const { events, more, cursor } = await search.find(query);
    await print(events.map(format));
    if (follow) {
      for await (const stored of storedAfter(cursor, search, query)) await print(stored.map(format));
    } else if (more && filters.limit === undefined) {
      console.error(`penstock: these are the latest ${query.limit} events; --limit gives more`);
    }
  } catch (error) {
    // The reader has had enough, as `| head` does.
    if (codeOf(error) !== 'EPIPE') throw error;
  } finally {
    await search.close();
  }
}

/** Never ends. It outlasts an outage of the database, and goes on where it was. */
async function* storedAfter(after: Cursor, search: LogSearch, query: Query): AsyncGenerator<FoundEvent[]> {
  let failing = false;
  for (;;) {
    const page = await search.find({ ...query, after, limit: FOLLOW_PAGE }).catch((cause: unknown) => {
      if (!failing) console.error(`penstock: ${printable(messageOf(cause))}; still trying`);
    });
    failing = !page;
    if (page) {
      after = page.cursor;
      yield page.events;
    }
    if (!page?.more) await sleep(POLL_MS);
  }
}

/** Waits for the reader, so that a slow one does not fill the memory. */
async function print(lines: string[]): Promise<void> {
  if (lines.length === 0) return;
  await new Promise<void>((resolve, reject) => {
    process.stdout.write(lines.join(''), (error) => (error ? reject(error) : resolve()));
  });
}

/** JSON itself leaves some of what a terminal obeys as it is. */
function jsonLine(event: FoundEvent): string {
  return `${printable(JSON.stringify(event))}\n`;
}

function textLine(event: FoundEvent): string {
  if (event.kind === 'application') {
    const timestamp = Date.parse(event.time);
    return formatLogLine({ ...event, timestamp, origin: event.thread ?? '', args: [], properties: [] });
  }
  const { time, status, worker, remoteAddr, requestId, request, bytes, durationMs } = event;
  const who = `${worker ? `[${worker}] ` : ''}${remoteAddr ?? '-'}${requestId ? ` (${requestId})` : ''}`;
  const cost = bytes === null || durationMs === null ? '' : ` ${bytes} B ${durationMs.toFixed(1)} ms`;
  return `${time} ${String(status ?? '-').padEnd(5)} ${printable(`${who} - ${request ?? '-'}`)}${cost}\n`;
}
