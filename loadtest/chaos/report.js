import { CLASSES, faultsNear, isFailure } from './classify.js';
import { inSeconds } from './time.js';

const SUBJECTS = ['request', 'row', 'actor write'];
const MOST_GROUPS = 30;

export function formatReport({ seed, passed, findings, faults, missed, breaches, folder }) {
  const count = (subject, verdict) => findings.filter((it) => it.subject === subject && it.verdict === verdict).length;
  const line = (title, cells) => title.padEnd(12) + cells.map((cell) => String(cell).padStart(9)).join('');
  const counts = (subject) => CLASSES.map((verdict) => count(subject, verdict));
  return [
    '',
    line('', CLASSES),
    ...SUBJECTS.map((subject) => line(subject, counts(subject))),
    '',
    'refused: a 503 or no connection, and no effect.',
    'unknown: a 500, 502, 504 or broken connection near a fault, and at most one effect.',
    'allowed: rows that were lost with the memory of an ingress, as docs/reliability.md says they can be.',
    '',
    ...missed.map((fault) => `not injected: ${fault}`),
    ...breaches.map((breach) => `BREACH: ${breach}`),
    ...describeFailures(findings, faults),
    `seed ${seed}: ${faults.length - missed.length} faults injected, ${passed ? 'passed' : `FAILED; see ${folder}`}`,
  ].join('\n');
}

/** One line for the failures that have the same cause and the same faults near them. */
function describeFailures(findings, faults) {
  const groups = new Map();
  for (const { subject, verdict, why, request } of findings.filter(isFailure)) {
    const near = faultsNear(request, faults).map(({ name, beganAt }) => `${name} at ${inSeconds(beganAt)}`);
    const text = `${verdict.toUpperCase()} ${subject}: ${why}; near ${near.join(', ') || 'no fault'}`;
    if (!groups.has(text)) groups.set(text, { first: request, times: 0 });
    groups.get(text).times++;
  }
  const lines = [...groups].map(
    ([text, { first, times }]) => `${text} (${times}, from request ${first.number} at ${inSeconds(first.sentAt)})`,
  );
  if (lines.length <= MOST_GROUPS) return lines;
  return [...lines.slice(0, MOST_GROUPS), `and ${lines.length - MOST_GROUPS} more lines like these`];
}
