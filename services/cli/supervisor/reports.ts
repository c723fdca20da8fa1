/** Set in the environment of the members that `penstock start` runs. Other process managers open a channel too. */
export const SUPERVISED = 'PENSTOCK_SUPERVISED';

/** What a member tells its supervisor, or prints where it has none. */
export type MemberReport = { type: 'ready'; url?: string } | { type: 'failed'; message: string };
