// A process of its own. Each line of its input lists the processes that Penstock has now. The input ends only when
// Penstock is gone without having stopped them, as after SIGKILL.
import { createInterface } from 'node:readline';
import { killWithGroup } from './kill.ts';

let latest: number[] = [];
for await (const line of createInterface({ input: process.stdin })) latest = JSON.parse(line) as number[];
// Not SIGTERM: a member may be stuck in a loop, and the next broker may be about to open the same files.
for (const pid of latest) killWithGroup(pid);
