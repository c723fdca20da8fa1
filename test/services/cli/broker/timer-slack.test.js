import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import test from 'ava';
import { withTimerSlack } from '#services/cli/broker/timer-slack.js';

const SLACK = '/proc/self/timerslack_ns';
const slackOfChild = () => Number(execFileSync('cat', [SLACK]));

(existsSync(SLACK) ? test : test.skip)('only the one child gets the timer slack', (t) => {
  const own = Number(readFileSync(SLACK));
  t.is(withTimerSlack(slackOfChild), 1_000_000);
  t.is(slackOfChild(), own);
});
