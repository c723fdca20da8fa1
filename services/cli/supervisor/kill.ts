/** Kills a process, and the group that it leads, if any. */
export function killWithGroup(pid: number): void {
  killGroup(pid);
  kill(pid);
}

/** A group outlasts its leader, and keeps the leader's id from being given to another process meanwhile. */
export function killGroup(leader: number): void {
  kill(-leader);
}

function kill(target: number): void {
  try {
    process.kill(target, 'SIGKILL');
  } catch {
    // There is none.
  }
}
