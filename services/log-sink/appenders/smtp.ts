import { createTransport } from 'nodemailer';
import { oneAtATime } from '../../../shared/async.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { SmtpSettings } from '../../../shared/logging/appender-settings/smtp.ts';
import type { Batch } from '../../../shared/logging/batch.ts';
import type { LogEvent } from '../../../shared/logging/events.ts';
import { compileLayout } from '../../../shared/logging/layout/index.ts';
import { LEVELS } from '../../../shared/logging/levels.ts';
import { getStdoutLogger } from '../../../shared/logging/logger.ts';
import { clip, printable } from '../../../shared/logging/text.ts';
import type { TextFormat } from '../formats/text-format.ts';
import type { Appender } from './appender.ts';

const log = getStdoutLogger('penstock.sink');

const MAX_SUBJECT = 200;
const TIMEOUT_MS = 30_000;
const RETRY_MS = 1000;

interface Mail {
  subject: string;
  lines: Buffer[];
  triggers: number;
}

/** Keeps the last events, and mails them when one is a trigger. Triggers that come too soon share the next mail. */
export class SmtpAppender implements Appender {
  readonly #settings: SmtpSettings;
  readonly #format: TextFormat;
  readonly #subjectOf: (event: LogEvent) => string;
  readonly #transport: ReturnType<typeof createTransport>;
  /** After a failure the same events are offered again, and some of them may have been mailed. */
  readonly #taken = new WeakSet<object>();
  readonly #lines: Buffer[] = [];
  readonly #inTurn = oneAtATime();
  #mail: Mail | undefined;
  #sentAt = -Infinity;
  #timer: NodeJS.Timeout | undefined;

  constructor(settings: SmtpSettings, format: TextFormat) {
    const { host, port, secure, starttls, username, password, subject, timeZone } = settings;
    this.#settings = settings;
    this.#format = format;
    this.#subjectOf = compileLayout(`${subject}%nopex`, { timeZone });
    this.#transport = createTransport({
      host,
      port: port ?? (secure ? 465 : 25),
      secure,
      requireTLS: starttls === true,
      ignoreTLS: starttls === false,
      ...(username && { auth: { user: username, pass: password ?? '' } }),
      connectionTimeout: TIMEOUT_MS,
      socketTimeout: TIMEOUT_MS,
    });
  }

  open(): Promise<void> {
    return Promise.resolve();
  }

  append(batches: readonly Batch[]): Promise<void> {
    return this.#inTurn(async () => {
      await this.#sendIfDue();
      for (const { access, logs } of batches) {
        for (const record of access) this.#take(record, this.#format.access(record));
        for (const event of logs) {
          if (!this.#take(event, this.#format.log(event)) || !this.#isTrigger(event)) continue;
          this.#addToMail(event);
          await this.#sendIfDue();
        }
      }
    });
  }

  /** A mail that waits leaves now. */
  close(): Promise<void> {
    return this.#inTurn(async () => {
      clearTimeout(this.#timer);
      const mail = this.#mail;
      this.#mail = undefined;
      if (mail) await this.#send(mail);
    });
  }

  #take(event: object, line: Buffer): boolean {
    if (this.#taken.has(event)) return false;
    this.#taken.add(event);
    if (this.#lines.push(line) > this.#settings.bufferSize) this.#lines.shift();
    return true;
  }

  #isTrigger(event: LogEvent): boolean {
    const { markers, level = markers ? undefined : 'ERROR' } = this.#settings.trigger ?? {};
    if (level && LEVELS.indexOf(event.level) >= LEVELS.indexOf(level)) return true;
    return markers?.some((marker) => event.markers?.includes(marker)) ?? false;
  }

  #addToMail(trigger: LogEvent): void {
    this.#mail ??= { subject: clip(printable(this.#subjectOf(trigger).trim()), MAX_SUBJECT), lines: [], triggers: 0 };
    this.#mail.lines = [...this.#mail.lines, ...this.#lines.splice(0)].slice(-this.#settings.bufferSize);
    this.#mail.triggers++;
  }

  async #sendIfDue(): Promise<void> {
    if (!this.#mail) return;
    const wait = this.#sentAt + this.#settings.minInterval - performance.now();
    if (wait > 0) {
      this.#tryAgainIn(wait);
      return;
    }
    await this.#send(this.#mail);
    this.#mail = undefined;
    this.#sentAt = performance.now();
  }

  #tryAgainIn(ms: number, complained = false): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#inTurn(() => this.#sendIfDue()).catch((error: unknown) => {
        if (!complained) log.error('a mail waits, as {} does not take it: {}', this.#settings.host, messageOf(error));
        this.#tryAgainIn(RETRY_MS, true);
      });
    }, ms);
  }

  async #send({ subject, lines, triggers }: Mail): Promise<void> {
    const { from, to } = this.#settings;
    const note = triggers > 1 ? `\nThis mail stands for ${triggers} triggering events.\n` : '';
    await this.#transport.sendMail({ from, to, subject, text: Buffer.concat(lines).toString() + note });
  }
}
