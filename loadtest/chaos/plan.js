import { createHash } from 'node:crypto';

const SHORTEST_MS = 300;
/** Some freezes end before anybody notices, and some well after. */
const LONGEST_MS = 4000;

/** The faults of a run. They are dealt like cards, so that every kind comes once before any comes again. */
export function planFaults({ seed, faults, seconds, names }) {
  let draws = 0;
  const random = () => createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const deck = [];
  return Array.from({ length: faults }, (_, index) => {
    if (deck.length === 0) deck.push(...names);
    const [name] = deck.splice(Math.floor(random() * deck.length), 1);
    return {
      index,
      name,
      dueAt: Math.round(((index + random()) * seconds * 1000) / faults),
      lengthMs: Math.round(SHORTEST_MS + random() * (LONGEST_MS - SHORTEST_MS)),
      choice: random(),
    };
  });
}
