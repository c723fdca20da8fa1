// npm run chaos -- [--seed N] [--faults N] [--seconds N] [--rate N] [--only NAME,NAME]
import { randomInt } from 'node:crypto';
import { Command, InvalidArgumentError } from 'commander';
import { FAULTS } from './chaos/faults.js';
import { formatReport } from './chaos/report.js';
import { runChaos } from './chaos/run.js';

const SECONDS_PER_FAULT = 1.6;

const wholeNumber = (least, most) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
};

function faultNames(text) {
  const names = text.split(',').map((name) => name.trim());
  if (names.every((name) => Object.hasOwn(FAULTS, name))) return names;
  throw new InvalidArgumentError(`The faults are ${Object.keys(FAULTS).join(', ')}.`);
}

const options = new Command('npm run chaos --')
  .description('Injects faults into a cluster of its own under load, and accounts for every request.')
  .option('--seed <n>', 'decides the faults, their order and their lengths (default: random)', wholeNumber(0, 2 ** 32))
  .option('--faults <n>', 'how many to inject', wholeNumber(0, 2000), Object.keys(FAULTS).length)
  .option('--seconds <n>', `the time to spread them over (default: ${SECONDS_PER_FAULT} each)`, wholeNumber(1, 3600))
  .option('--rate <n>', 'requests a second', wholeNumber(1, 500), 60)
  .option('--only <names>', 'the kinds of fault to use, with commas between', faultNames)
  .parse()
  .opts();
options.seed ??= randomInt(1_000_000);
options.seconds ??= Math.ceil(Math.max(options.faults, 1) * SECONDS_PER_FAULT);

// Exiting, unlike dying of the signal, thaws and ends the cluster.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

console.log(`seed ${options.seed}: ${options.faults} faults in ${options.seconds} s`);
const result = await runChaos({ ...options, onFault: console.log });
console.log(formatReport(result));
process.exitCode = result.passed ? 0 : 1;
