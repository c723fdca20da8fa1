export default {
  files: ['test/**/*.test.js'],
  // Tests start processes and handle signals, which a worker thread cannot do.
  workerThreads: false,
  // Many wait for a time-out or a heartbeat, so one more than there are cores keeps two busy.
  concurrency: 3,
  timeout: '3m',
};
