// The module that Piscina loads in each thread.
import { workerData } from 'node:worker_threads';
import type { Task, ThreadSetup } from '../../pool/tasks.ts';
import { ThreadHost } from './thread-host.ts';

const host = new ThreadHost(workerData as ThreadSetup);

export default function runTask(task: Task): Promise<void> | undefined {
  return host.run(task);
}
