/** With these, CI would come too near its ten minutes on two cores. `npm run test:long` runs them. */
const LONG = [
  'test/cluster/actors.test.js',
  'test/cluster/faults/{coordinator,nats-away,nats-node,worker-sigterm}.test.js',
  'test/deploy/compose.test.js',
];

export default {
  files: process.env.LONG_TESTS ? LONG : ['test/**/*.test.js', ...LONG.map((pattern) => `!${pattern}`)],
  // Tests start processes and handle signals, which a worker thread cannot do.
  workerThreads: false,
  // Many wait for a time-out or a heartbeat, so one more than there are cores keeps two busy.
  concurrency: 3,
  timeout: '3m',
};
