import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../shared/errors.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { findBinary } from './binary.ts';
import { lockFolder } from './folder-lock.ts';
import { ServerProcess } from './server-process.ts';

const USER = 'penstock';
const CONFIG_FILE = 'nats-server.conf';
const FIRST_DELAY_MS = 50;
const LONGEST_DELAY_MS = 5000;
/** A server that ran for this long was not in a crash loop. */
const STEADY_MS = 10_000;

const log = getLogger('penstock.broker');

export interface BrokerOptions {
  dataDir: string;
  /** Where `PENSTOCK_NATS_SERVER`, `PENSTOCK_CACHE_DIR` and `PATH` are looked up. */
  env?: NodeJS.ProcessEnv;
}

/** The nats-server of a cluster on one machine: on loopback, behind a generated credential, and kept running. */
export class Broker extends Component {
  /** Holds `url` while the broker runs, for whoever adds a member by hand. */
  readonly urlFile: string;
  readonly #dataDir: string;
  readonly #folder: string;
  readonly #env: NodeJS.ProcessEnv;
  readonly #password = randomBytes(24).toString('hex');
  #port: number | undefined;
  #server: ServerProcess | undefined;
  #unlock: (() => void) | undefined;
  #stopping = new AbortController();
  #supervision: Promise<void> | undefined;

  constructor({ dataDir, env = process.env }: BrokerOptions) {
    super('broker');
    this.#dataDir = resolve(dataDir);
    this.#folder = join(this.#dataDir, 'broker');
    this.#env = env;
    this.urlFile = join(this.#dataDir, 'nats-url');
  }

  /** It holds the password: keep it out of command lines and output. */
  get url(): string {
    if (this.#port === undefined) throw new Error('the broker has no address before it starts');
    return `nats://${USER}:${this.#password}@127.0.0.1:${this.#port}`;
  }

  get pid(): number | undefined {
    return this.#server?.pid;
  }

  protected override async onStart(): Promise<void> {
    this.#takeFolder();
    const binary = await findBinary(this.#env, (text) => log.info('{}', text));
    writePrivate(join(this.#folder, CONFIG_FILE), serverConfig(this.#password));
    await this.#run(binary);
    writePrivate(this.urlFile, `${this.url}\n`);
    this.#stopping = new AbortController();
    this.#supervision = this.#keepRunning(binary, this.#stopping.signal);
  }

  protected override async onStop(): Promise<void> {
    this.#stopping.abort();
    await this.#server?.stop();
    await this.#supervision;
    // Without the lock, the files are another broker's.
    if (!this.#unlock) return;
    try {
      for (const file of [this.urlFile, join(this.#folder, CONFIG_FILE)]) rmSync(file, { force: true });
    } finally {
      this.#unlock();
      this.#unlock = undefined;
    }
  }

  #takeFolder(): void {
    try {
      mkdirSync(this.#dataDir, { recursive: true });
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      this.#unlock = lockFolder(this.#folder);
    } catch (error) {
      throw new Error(`cannot use the data folder ${this.#dataDir}: ${messageOf(error)}`, { cause: error });
    }
    if (!this.#unlock) {
      throw new Error(`another Penstock uses the data folder ${this.#dataDir}: stop it, or pass another --data-dir`);
    }
  }

  async #run(binary: string): Promise<void> {
    this.#server = new ServerProcess({
      binary,
      folder: this.#folder,
      configFile: CONFIG_FILE,
      port: this.#port,
      onError: (text) => log.warn('nats-server: {}', text),
    });
    this.#port = await this.#server.listening();
  }

  async #keepRunning(binary: string, signal: AbortSignal): Promise<void> {
    const stopping = (): boolean => signal.aborted;
    for (let delay = FIRST_DELAY_MS; ; delay = Math.min(delay * 2, LONGEST_DELAY_MS)) {
      const since = performance.now();
      const cause = await this.#server?.ended;
      if (stopping()) return;
      if (performance.now() - since > STEADY_MS) delay = FIRST_DELAY_MS;
      log.warn('the broker ended ({}); starting it again in {} ms', cause, delay);
      try {
        await sleep(delay, undefined, { signal });
        await this.#run(binary);
        log.info('the broker is running again');
      } catch {
        // The next round reports why this attempt ended, or sees the stop.
      }
    }
  }
}

function serverConfig(password: string): string {
  return [
    'host: "127.0.0.1"',
    `authorization { user: "${USER}", password: "${password}", timeout: 10 }`,
    'jetstream { store_dir: "." }',
    '',
  ].join('\n');
}

/** A new file each time, as writing over an old one would keep its mode. */
function writePrivate(file: string, text: string): void {
  rmSync(file, { force: true });
  writeFileSync(file, text, { mode: 0o600, flag: 'wx' });
}
