import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import Database from 'libsql';
import { Bus } from '../../dist/shared/cluster/bus.js';
import { eventually } from './time.js';

const BIN = fileURLToPath(new URL('../../bin/penstock.js', import.meta.url));
const APP = new URL('app.js', import.meta.url).href;
const LIST_PROCESSES = ['ps', ['axww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8', maxBuffer: Infinity }];
const WORKERS = 2;
const MEMBERS = WORKERS + 3;
const CONFIG = {
  app: './app.mjs',
  phaseTimeout: '60s',
  pools: { default: { threads: 2, timeout: '4s', maxRequests: 64, maxHeap: '128MiB' } },
};

/** `penstock start` in a new folder, on loopback, with its output in `penstock.log` there. */
export class Cluster {
  folder = mkdtempSync(join(tmpdir(), 'penstock-chaos-'));
  databaseFile = join(this.folder, '.penstock', 'logs.db');
  url;
  admin;
  #runsFile = join(this.folder, 'runs.txt');
  #child;
  #exit;

  async start() {
    this.write('runs.txt', '');
    this.writeSite(0);
    const args = [BIN, 'start', '--port', '0', '--admin-port', '0', '--workers', WORKERS];
    // PENSTOCK_NATS and its like would aim the faults at somebody's real cluster.
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^PENSTOCK_(?!NATS_SERVER$|CACHE_DIR$)/.test(name),
    );
    this.#child = spawn(process.execPath, args, { cwd: this.folder, env: Object.fromEntries(inherited) });
    this.#exit = once(this.#child, 'exit');
    process.once('exit', this.kill);
    let output = '';
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream.on('data', (text) => {
        if (!this.url) output += text;
        appendFileSync(join(this.folder, 'penstock.log'), text);
      });
    }
    const address = (name) => new RegExp(`penstock ${name} on (\\S+)\n`).exec(output)?.[1];
    await eventually(120_000, () => address('ready') ?? this.#ended);
    [this.url, this.admin] = [address('ready'), address('admin')];
    if (!this.url) throw new Error(`the cluster did not start:\n${output}`);
  }

  /** The exit code, or null if it had to be killed. */
  async stop() {
    this.#child.kill('SIGTERM');
    await eventually(60_000, () => this.#ended);
    this.kill();
    return (await this.#exit)[0];
  }

  kill = () => {
    process.off('exit', this.kill);
    const processes = this.#ownProcesses(execFileSync(...LIST_PROCESSES));
    this.#child.kill('SIGKILL');
    for (const { signal } of processes) signal('SIGKILL');
  };

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  writeSite(edition) {
    const options = JSON.stringify({ runsFile: this.#runsFile, edition });
    this.write('app.mjs', `import { chaosApp } from ${JSON.stringify(APP)};\nexport default chaosApp(${options});\n`);
    this.write('penstock.yaml', JSON.stringify({ ...CONFIG, limits: { maxParameterCount: 1000 + edition } }));
  }

  /** Each has a `signal(name)`, which says whether it is still there. `role` is a member's, or `nats`. */
  async processesOf(role) {
    const command = role === 'nats' ? /^\S*nats-server\S* --config / : new RegExp(`main\\.js ${role}$`);
    const { stdout } = await promisify(execFile)(...LIST_PROCESSES);
    return this.#ownProcesses(stdout).filter(({ args }) => command.test(args));
  }

  async isWhole() {
    const { members } = await (await fetch(`${this.admin}/api/status`, { signal: AbortSignal.timeout(5000) })).json();
    return members.length === MEMBERS && members.every(({ state }) => state === 'STARTED');
  }

  async withNats(use) {
    const url = readFileSync(join(this.folder, '.penstock', 'nats-url'), 'utf8').trim();
    const bus = new Bus('chaos', { url, connectTimeoutMs: 10_000 });
    try {
      await bus.start();
      return await use(bus.connection);
    } finally {
      await bus.stop();
    }
  }

  /** A request's number for each time that its handler began. */
  runs() {
    return readFileSync(this.#runsFile, 'utf8').split('\n').filter(Boolean).map(Number);
  }

  rows() {
    const database = new Database(this.databaseFile, { readonly: true, timeout: 5000 });
    try {
      const rows = database
        .prepare("SELECT requestURI, status FROM access_event WHERE requestURI LIKE '/work/%'")
        .all();
      return rows.map(({ requestURI, status }) => ({ number: Number(requestURI.split('/').at(-1)), status }));
    } finally {
      database.close();
    }
  }

  get #ended() {
    return this.#child.exitCode !== null || this.#child.signalCode !== null;
  }

  /** The descendants of `penstock start`: no other process is ever signalled. */
  #ownProcesses(listing) {
    if (this.#ended) return [];
    const all = [...listing.matchAll(/^ *(\d+) +(\d+) (.*)$/gm)];
    const below = (parent) =>
      all.flatMap(([, pid, ppid, args]) =>
        ppid === parent ? [{ args, signal: (name) => signal(Number(pid), name) }, ...below(pid)] : [],
      );
    return below(String(this.#child.pid));
  }
}

function signal(pid, name) {
  try {
    return process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
    return false;
  }
}
