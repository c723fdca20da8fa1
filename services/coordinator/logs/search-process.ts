// The process in which the coordinator's searches run, one at a time.
import { restoreConfig, type Snapshot } from '../../../shared/config/snapshot.ts';
import { messageOf } from '../../../shared/errors.ts';
import { formatCursor, QueryError, type Query } from '../../../shared/logging/search/query.ts';
import { LogSearch } from '../../../shared/logging/search/search.ts';

export interface SearchTask {
  snapshot: Snapshot;
  dataDir: string;
  query: Query;
}

/** The answer as JSON, which spares the coordinator the work, or why there is none. */
export type SearchOutcome = { body: string } | { status: number; detail: string };

let search: LogSearch | undefined;

async function run({ snapshot, dataDir, query }: SearchTask): Promise<SearchOutcome> {
  try {
    const folders = { config: snapshot.folder, data: dataDir };
    search ??= new LogSearch(restoreConfig(snapshot, { needs: ['logging'] }).logging, folders);
    const page = await search.find(query);
    return { body: JSON.stringify({ ...page, cursor: formatCursor(page.cursor) }) };
  } catch (cause) {
    return { status: cause instanceof QueryError ? 400 : 503, detail: messageOf(cause) };
  }
}

process.on('message', (task: SearchTask) => {
  void run(task).then((outcome) => process.send?.(outcome, () => undefined));
});
process.on('disconnect', () => process.exit());
