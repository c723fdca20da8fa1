// npm run loadtest -- --help
import { cpus } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { generatorName } from './generator.js';
import { cleanUp, here, Missing } from './processes.js';
import { section, writeResults } from './report.js';

const SCENARIOS = [
  'small-json',
  'valves',
  'one-connection',
  'isolation',
  'scaling',
  'slow-worker',
  'sink',
  'tracing',
  'memory',
  'start-up',
  'tenfold',
];
const SERVERS = ['penstock', 'moleculer', 'nestjs', 'nginx', 'fastify', 'tomcat', 'bare', 'queue-group'];

const whole = (least) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number, at least ${least}.`);
};

function names(text) {
  const known = [...SCENARIOS, ...SERVERS];
  const given = text.split(',').map((name) => name.trim().toLowerCase());
  if (given.every((name) => known.includes(name))) return given;
  throw new InvalidArgumentError(`Choose from ${known.join(', ')}.`);
}

const { only, ...flags } = new Command('npm run loadtest --')
  .option('--seconds <n>', 'the length of a round', whole(1), 10)
  .option('--warm-up <n>', 'seconds of load before the first round', whole(0), 10)
  .option('--rounds <n>', 'how many interleaved rounds', whole(1), 3)
  .option('--soak <n>', 'seconds of load in the memory scenario', whole(1), 300)
  .option('--connections <n>', 'connections in the small-json scenario', whole(1), 64)
  .option('--only <a,b>', `scenarios (${SCENARIOS.join(', ')}) and servers (${SERVERS.join(', ')})`, names)
  .parse()
  .opts();

const options = { ...flags, peers: SERVERS.filter((name) => only?.includes(name)) };
const chosen = SCENARIOS.filter((name) => !only || only.includes(name));
const folder = here(`results/${new Date().toISOString().slice(0, 19).replaceAll(':', '-')}`);
const setUp =
  `${generatorName}, medians of ${flags.rounds} rounds of ${flags.seconds} s after ${flags.warmUp} s of warm-up. ` +
  `Node.js ${process.version}, ${cpus().length} × ${cpus()[0].model}.`;
console.log(`${setUp}\nResults go to ${folder}\n`);

const results = [];
// Servers named without a scenario meet in the first.
for (const name of chosen.length > 0 ? chosen : SCENARIOS.slice(0, 1)) {
  const result = { name, title: name, rows: [], targets: [] };
  try {
    const { title, run } = await import(`./scenarios/${name}.js`);
    result.title = title;
    Object.assign(result, await run(options));
  } catch (error) {
    result[error instanceof Missing ? 'skipped' : 'error'] = error.message;
  }
  results.push(result);
  console.log(section(result));
  writeResults(folder, { setUp, options, results });
  cleanUp();
}

const fellShort = ({ error, rows, targets }) =>
  error || rows.some((row) => row.error) || targets.some(({ verdict }) => verdict === 'missed');
process.exitCode = results.some(fellShort) ? 1 : 0;
