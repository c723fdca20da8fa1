import { atMost, Driver, HELLO, median } from '../measure.js';
import { penstock } from '../servers.js';

export const title = 'Start to first answer, with an empty data folder';

export async function run({ rounds }) {
  const times = [];
  while (times.length < rounds) {
    const start = performance.now();
    const driver = new Driver(await penstock());
    await driver.check(HELLO);
    times.push((performance.now() - start) / 1000);
    await driver.stop();
  }
  return { times, targets: [atMost('Seconds', median(times), 3)] };
}
