import { spawn, type ChildProcess } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { deferred, finishesWithin } from '../../../shared/async.ts';
import { tether } from '../supervisor/tether.ts';
import { withTimerSlack } from './timer-slack.ts';

/** Recovering a large store after a crash takes a while. */
const START_TIMEOUT_MS = 60_000;
const STOP_TIMEOUT_MS = 10_000;
const MAX_LINE_LENGTH = 2000;

export interface ServerOptions {
  binary: string;
  /** The server's working folder, which holds `configFile`. */
  folder: string;
  configFile: string;
  /** Undefined lets the system pick one. */
  port: number | undefined;
  /** Hears the errors that the server logs once it runs, such as a full disk. */
  onError: (text: string) => void;
}

/** One run of nats-server, which does not outlive this process. */
export class ServerProcess {
  /** Resolves with the cause once the server is gone. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;
  readonly #options: ServerOptions;
  readonly #ready = deferred();
  #running = false;
  #port = 0;
  #complaint = '';

  constructor(options: ServerOptions) {
    this.#options = options;
    const args = ['--config', options.configFile, '--port', String(options.port ?? -1)];
    // A process group of its own: Ctrl-C must not reach it while the members drain.
    const child = withTimerSlack(() =>
      spawn(options.binary, args, {
        cwd: options.folder,
        detached: true,
        windowsHide: true,
        // With every core, Go's idle threads spin on those that the members need.
        env: { GOMAXPROCS: String(Math.ceil(availableParallelism() / 2)), ...process.env },
        stdio: ['ignore', 'ignore', 'pipe'],
      }),
    );

    let unfinished = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      const lines = (unfinished + text).split('\n').map((line) => line.slice(0, MAX_LINE_LENGTH));
      unfinished = lines.pop() ?? '';
      for (const line of lines) this.#read(line.trim());
    });
    this.#child = child;
    this.ended = Promise.all([endOf(child), tether(child)]).then(([how]) => this.#complaint || how);
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** Resolves with the port once clients can connect. If it throws, the server is gone. */
  async listening(): Promise<number> {
    const inTime = await finishesWithin(START_TIMEOUT_MS, Promise.race([this.#ready.promise, this.ended]));
    if (this.#running) return this.#port;
    await this.stop();
    const cause = inTime ? await this.ended : `it was not ready after ${START_TIMEOUT_MS / 1000} s`;
    throw new Error(`the broker (${this.#options.binary}) did not start: ${cause}`);
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGINT');
    if (await finishesWithin(STOP_TIMEOUT_MS, this.ended)) return;
    this.#child.kill('SIGKILL');
    await this.ended;
  }

  #read(line: string): void {
    const [, level, text = line] = /\[(INF|WRN|ERR|FTL)\] ?(.*)/.exec(line) ?? [];
    const port = /^Listening for client connections on .*:(\d+)$/.exec(text)?.[1];
    if (port) this.#port = Number(port);
    else if (text === 'Server is ready') {
      this.#running = true;
      this.#ready.resolve();
    } else if (level === 'ERR' && this.#running) this.#options.onError(text);
    // A bad option or a panic is printed without a level, and its first line says the most.
    else if (level === 'FTL' || level === undefined) this.#complaint ||= text;
  }
}

function endOf(child: ChildProcess): Promise<string> {
  return new Promise((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.once('close', (code, signal) => resolve(signal ? `killed by ${signal}` : `exit code ${String(code)}`));
  });
}
