import { writeFileSync } from 'node:fs';

const OWN_SLACK = '/proc/self/timerslack_ns';
const SLACK_NS = 1_000_000;
const BACK_TO_DEFAULT = 0;

/**
 * Lets the timers of the process that `spawn` starts fire up to a millisecond late, on Linux. While a Go program is
 * busy, its monitor thread wakes every 20 µs, and each time it may take a core from a member.
 */
export function withTimerSlack<Child>(spawn: () => Child): Child {
  setOwnSlack(SLACK_NS);
  try {
    return spawn();
  } finally {
    setOwnSlack(BACK_TO_DEFAULT);
  }
}

/** A child inherits it, whereas setting another process's takes a privilege. */
function setOwnSlack(nanoseconds: number): void {
  try {
    writeFileSync(OWN_SLACK, String(nanoseconds), { flag: 'r+' });
  } catch {
    // This system has no such setting, and the broker runs without it.
  }
}
