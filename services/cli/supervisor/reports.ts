/** Set in the environment of the members that `penstock start` runs. Other process managers open a channel too. */
export const SUPERVISED = 'PENSTOCK_SUPERVISED';

/** What a member tells its supervisor, or prints where it has none. */
export type MemberReport =
  { type: 'health'; url: string } | { type: 'ready'; url?: string } | { type: 'failed'; message: string };

/**
 * Ctrl-C reaches the supervisor and its members at once, and they must stop in order. So a member that gets a signal
 * only says so, and stops when it is told to.
 */
export type SignalReport = { type: 'signalled' };

export type Order = 'stop' | 'shut down the cluster';
