// A process of its own: `node keeper.js PID`. Nothing is ever written to its standard input, which ends only when
// Penstock is gone without having stopped the broker, as after SIGKILL.
const pid = Number(process.argv[2]);

process.stdin.resume().on('close', () => {
  try {
    // Not SIGTERM: the folder's lock went with Penstock, so the next broker may be about to open the same files.
    process.kill(pid, 'SIGKILL');
  } catch {
    // Already gone.
  }
});
