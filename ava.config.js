export default {
  files: ['test/**/*.test.js'],
  // Tests start processes and handle signals, which a worker thread cannot do.
  workerThreads: false,
  concurrency: 2,
  timeout: '2m',
};
