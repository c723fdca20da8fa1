// The module that Piscina loads in each thread.
import { workerData } from 'node:worker_threads';
import { followLevels } from '../../../../shared/logging/thread-levels.ts';
import type { StepOutcome, Task, ThreadSetup } from '../../pool/tasks.ts';
import { ThreadHost } from './thread-host.ts';

followLevels();
const host = new ThreadHost(workerData as ThreadSetup);

export default function runTask(task: Task): Promise<StepOutcome | undefined> | undefined {
  return host.run(task);
}
