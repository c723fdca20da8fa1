import { fork, type ChildProcess } from 'node:child_process';
import { finishesWithin, oneAtATime } from '../../../shared/async.ts';
import { maskSecrets } from '../../../shared/config/masking.ts';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { parseQuery, QueryError, type Query } from '../../../shared/logging/search/query.ts';
import { problem, queryOf, type AdminAnswer } from '../admin/admin-server.ts';
import type { SearchOutcome, SearchTask } from './search-process.ts';

const MAX_LIMIT = 1000;
/** Running or waiting. */
const MAX_SEARCHES = 8;
const TIMEOUT_MS = 15_000;
const IDLE_MS = 60_000;
const ENDED: SearchOutcome = { status: 503, detail: 'the search ended without an answer' };

/**
 * Answers `GET /api/logs` from a process that exists only while somebody searches. SQLite's driver blocks its thread,
 * which here would stop the heartbeats, and a thread of its own could not be ended in the middle of a scan.
 */
export class LogReader extends Component {
  readonly #dataDir: string;
  readonly #inTurn = oneAtATime();
  #snapshot: Snapshot | undefined;
  #child: ChildProcess | undefined;
  #idle: NodeJS.Timeout | undefined;
  #searches = 0;
  #stopped = false;

  constructor(dataDir: string) {
    super('log-reader');
    this.#dataDir = dataDir;
  }

  /** Searches from now on go to this snapshot's database. */
  use(snapshot: Snapshot): void {
    this.#snapshot = snapshot;
    void this.#inTurn(() => this.#endProcess());
  }

  async answer(url: string, timeoutMs = TIMEOUT_MS): Promise<AdminAnswer> {
    try {
      const outcome = await this.#enqueue(searchIn(url), timeoutMs);
      if ('detail' in outcome)
        return problem(outcome.status, maskSecrets(outcome.detail, this.#snapshot ? [this.#snapshot] : []));
      return { status: 200, headers: { 'Content-Type': 'application/json' }, body: outcome.body };
    } catch (error) {
      if (error instanceof QueryError) return problem(400, error.message);
      throw error;
    }
  }

  protected override onStart(): void {
    this.#stopped = false;
  }

  protected override onStop(): void {
    this.#stopped = true;
    this.#endProcess();
  }

  async #enqueue(query: Query, timeoutMs: number): Promise<SearchOutcome> {
    if (this.#searches >= MAX_SEARCHES) return { status: 429, detail: `${MAX_SEARCHES} searches are in progress` };
    this.#searches++;
    return this.#inTurn(() => this.#search(query, timeoutMs)).finally(() => this.#searches--);
  }

  async #search(query: Query, timeoutMs: number): Promise<SearchOutcome> {
    if (this.#stopped) return ENDED;
    const snapshot = this.#snapshot;
    if (!snapshot) return { status: 503, detail: 'the configuration has not arrived yet' };
    clearTimeout(this.#idle);
    const outcome = ask((this.#child ??= this.#startProcess()), { snapshot, dataDir: this.#dataDir, query });
    if (await finishesWithin(timeoutMs, outcome)) {
      this.#idle = setTimeout(() => this.#endProcess(), IDLE_MS).unref();
      return outcome;
    }
    this.#endProcess();
    return { status: 504, detail: `the search took more than ${timeoutMs} ms: narrow it with since and until` };
  }

  #startProcess(): ChildProcess {
    const child = fork(new URL('./search-process.js', import.meta.url), { execArgv: [], serialization: 'advanced' });
    const forget = (): void => {
      if (this.#child === child) this.#child = undefined;
    };
    return child.on('error', forget).on('exit', forget);
  }

  #endProcess(): void {
    clearTimeout(this.#idle);
    this.#child?.kill('SIGKILL');
    this.#child = undefined;
  }
}

function ask(child: ChildProcess, task: SearchTask): Promise<SearchOutcome> {
  return new Promise((resolve) => {
    const settle = (outcome: SearchOutcome): void => {
      child.off('message', settle).off('exit', ended).off('error', ended);
      resolve(outcome);
    };
    const ended = (): void => settle(ENDED);
    child.on('message', settle).on('exit', ended).on('error', ended).send(task);
  });
}

/** A form sends the fields that were left empty too. */
function searchIn(url: string): Query {
  const given = new Map<string, string>();
  for (const [name, value] of queryOf(url)) {
    if (given.has(name)) throw new QueryError(`${name} is given twice`);
    if (value !== '') given.set(name, value);
  }
  return parseQuery(Object.fromEntries(given), MAX_LIMIT);
}
