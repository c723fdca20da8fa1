import http from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { readCredentialFile } from '../../cluster/credential-file.ts';
import { codeOf, messageOf } from '../../errors.ts';
import { getStdoutLogger } from '../../logging/logger.ts';
import type { OtlpSettings } from './settings.ts';

const log = getStdoutLogger('penstock.telemetry');

/** The statuses after which OTLP allows another attempt. */
const RETRYABLE = new Set([429, 502, 503, 504]);
const FIRST_RETRY_MS = 250;

interface Failure {
  readonly reason: string;
  /** The least wait before another attempt; null where there is to be none. */
  readonly retryAfterMs: number | null;
}

/** Posts serialised OTLP messages to a collector. It reports an outage once, and never rejects. */
export class OtlpSender {
  readonly #settings: OtlpSettings;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  readonly #stopping = new AbortController();
  #closed = false;
  #failing = false;

  constructor(settings: OtlpSettings) {
    this.#settings = settings;
    const secure = settings.url.protocol === 'https:';
    const files = Object.entries(secure ? settings.tls : {});
    const tls = Object.fromEntries(
      files.flatMap(([name, file]) => (file ? [[name, readCredentialFile(file.variable, file.path)]] : [])),
    );
    this.#transport = secure ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true, ...tls });
  }

  /** Whether the latest attempt failed. */
  get failing(): boolean {
    return this.#failing;
  }

  /** Whether the collector took the message within the timeout, retries included. */
  async send(message: Uint8Array): Promise<boolean> {
    const deadline = performance.now() + this.#settings.timeoutMs;
    const body = this.#settings.gzip ? await promisify(gzip)(message) : message;
    for (let pause = FIRST_RETRY_MS; !this.#closed; pause *= 2) {
      const failure = await this.#post(body, deadline).catch((error: unknown) => ({
        // A refused connection to a name with several addresses has a code, and no message.
        reason: messageOf(error) || String(codeOf(error)),
        retryAfterMs: 0,
      }));
      this.#report(failure);
      if (!failure) return true;
      const wait = Math.max(failure.retryAfterMs ?? Infinity, pause * (1 + Math.random() / 2));
      const { signal } = this.#stopping;
      if (signal.aborted || performance.now() + wait >= deadline) break;
      await sleep(wait, undefined, { signal, ref: false }).catch(() => undefined);
    }
    return false;
  }

  /** For a member that stops: a message that waits to be tried again goes now, and none is tried again after that. */
  stopRetrying(): void {
    this.#stopping.abort();
  }

  /** Breaks off whatever is on its way. */
  close(): void {
    this.#closed = true;
    this.stopRetrying();
    this.#agent.destroy();
  }

  #post(body: Uint8Array, deadline: number): Promise<Failure | undefined> {
    const { url, protocol, gzip: compressed } = this.#settings;
    const headers = {
      'User-Agent': 'penstock',
      ...this.#settings.headers,
      'Content-Type': protocol === 'http/json' ? 'application/json' : 'application/x-protobuf',
      ...(compressed && { 'Content-Encoding': 'gzip' }),
    };
    return new Promise((resolve, reject) => {
      const request = this.#transport.request(url, { method: 'POST', headers, agent: this.#agent }, (response) => {
        const { statusCode: status = 0 } = response.resume();
        const retryAfterMs = RETRYABLE.has(status) ? 1000 * (Number(response.headers['retry-after']) || 0) : null;
        resolve(status >= 200 && status < 300 ? undefined : { reason: `it answers ${status}`, retryAfterMs });
      });
      const late = (): void => void request.destroy(new Error('it does not answer in time'));
      const timer = setTimeout(late, deadline - performance.now()).unref();
      request.on('close', () => clearTimeout(timer));
      request.on('error', reject).end(body);
    });
  }

  #report(failure: Failure | undefined): void {
    if (this.#closed || this.#failing === (failure !== undefined)) return;
    this.#failing = !this.#failing;
    const { signal, url } = this.#settings;
    if (failure) log.warn('cannot send {} to {}: {}', signal, url.origin, failure.reason);
    else log.info('{} reach {} again', signal, url.origin);
  }
}
