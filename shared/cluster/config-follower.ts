import type { Config } from '../config/config.ts';
import type { Snapshot } from '../config/snapshot.ts';
import { maskSecrets } from '../config/masking.ts';
import { messageOf } from '../errors.ts';
import { getLogger } from '../logging/logger.ts';
import type { Announcement, ConfigState } from '../protocol/control.ts';

const log = getLogger('penstock.config');

/** For a snapshot that is the cluster's already. The pause doubles. */
const RETRY_MS = { first: 1000, last: 60_000 };
/** It travels in every heartbeat. */
const MAX_ERROR_LENGTH = 4000;

export interface Settings {
  revision: number;
  snapshot: Snapshot;
  config: Config;
}

/** A configuration that is ready beside the one in use. It is discarded unless its commit succeeds. */
export interface Reconfiguration {
  commit(): Promise<void>;
  discard(): Promise<void>;
}

export interface ConfigHost {
  load(revision: number): Promise<Settings>;
  /** Rejects to refuse. `unwanted` fires if the outcome no longer matters. */
  prepare(settings: Settings, unwanted: AbortSignal): Promise<Reconfiguration>;
  changed(): void;
}

interface Candidate {
  readonly revision: number;
  readonly unwanted: AbortController;
  snapshot?: Settings['snapshot'];
  ready?: { settings: Settings; change: Reconfiguration };
  refusal?: { error: string; at: number };
}

/** Brings one member to the announced snapshot, and prepares the proposed one, whichever announcements it missed. */
export class ConfigFollower {
  /** What the member runs. */
  settings: Settings | undefined;
  readonly #host: ConfigHost;
  #announced: Pick<Announcement, 'configRevision' | 'proposal'> = { configRevision: 0 };
  #candidate: Candidate | undefined;
  #switching: Promise<void> | undefined;
  #open = false;
  #retryMs = RETRY_MS.first;

  constructor(host: ConfigHost) {
    this.#host = host;
  }

  get state(): ConfigState {
    const active = this.settings?.revision ?? 0;
    if (!this.#candidate) return { active, proposal: null };
    const { revision, ready, refusal } = this.#candidate;
    const state = refusal ? 'refused' : ready ? 'ready' : 'preparing';
    return { active, proposal: { revision, state, error: refusal?.error ?? null } };
  }

  hear(announcement: Announcement): void {
    this.#announced = announcement;
    this.#follow();
  }

  /** Gives the member the snapshot that it starts with. */
  async load(): Promise<void> {
    this.settings ??= await this.#host.load(this.#announced.configRevision);
  }

  /** Only a member that has started takes up another snapshot. */
  open(): void {
    this.#open = true;
    this.#follow();
  }

  async close(): Promise<void> {
    this.#open = false;
    await this.#switching;
    this.#drop();
  }

  #follow(): void {
    if (!this.#open || this.#switching) return;
    const { configRevision, proposal } = this.#announced;
    const behind = configRevision !== this.settings?.revision;
    const wanted = behind ? configRevision : proposal === configRevision ? undefined : proposal;
    const candidate = this.#candidate;
    if (candidate?.revision !== wanted) this.#consider(wanted);
    else if (behind && candidate) this.#catchUp(candidate);
  }

  #catchUp(candidate: Candidate): void {
    const { revision, ready, refusal } = candidate;
    if (ready) {
      this.#switching = this.#switchTo(candidate, ready).then(() => {
        this.#switching = undefined;
        this.#host.changed();
        this.#follow();
      });
    } else if (refusal && performance.now() - refusal.at >= this.#retryMs) {
      log.error('cannot take up the active configuration, and tries again: {}', refusal.error);
      this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS.last);
      this.#consider(revision);
    }
  }

  #consider(revision: number | undefined): void {
    this.#drop();
    if (revision !== undefined) {
      this.#candidate = { revision, unwanted: new AbortController() };
      void this.#prepare(this.#candidate);
    }
    this.#host.changed();
  }

  async #prepare(candidate: Candidate): Promise<void> {
    const { signal } = candidate.unwanted;
    try {
      const settings = await this.#host.load(candidate.revision);
      candidate.snapshot = settings.snapshot;
      signal.throwIfAborted();
      candidate.ready = { settings, change: await this.#host.prepare(settings, signal) };
    } catch (error) {
      this.#refuse(candidate, error);
    }
    if (signal.aborted) return discard(candidate);
    this.#host.changed();
    this.#follow();
  }

  async #switchTo(candidate: Candidate, { settings, change }: NonNullable<Candidate['ready']>): Promise<void> {
    try {
      await change.commit();
      this.settings = settings;
      this.#candidate = undefined;
      this.#retryMs = RETRY_MS.first;
    } catch (error) {
      this.#refuse(candidate, error);
      await discard(candidate);
    }
  }

  #drop(): void {
    if (!this.#candidate) return;
    this.#candidate.unwanted.abort();
    void discard(this.#candidate);
    this.#candidate = undefined;
  }

  #refuse(candidate: Candidate, cause: unknown): void {
    const snapshots = [this.settings?.snapshot, candidate.snapshot].filter((snapshot) => snapshot !== undefined);
    const error = maskSecrets(messageOf(cause), snapshots).slice(0, MAX_ERROR_LENGTH);
    candidate.refusal = { error, at: performance.now() };
  }
}

async function discard(candidate: Candidate): Promise<void> {
  const change = candidate.ready?.change;
  delete candidate.ready;
  try {
    await change?.discard();
  } catch (error) {
    log.warn('a discarded configuration did not close: {}', messageOf(error));
  }
}
