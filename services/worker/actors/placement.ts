import type { HostPresence } from '../../../shared/protocol/control.ts';

/**
 * Which host, an actor thread known by its address, has which actor. It is rendezvous hashing: every host draws a lot
 * for the actor and the highest wins, so a host that comes or goes moves only the actors that it wins.
 *
 * Releases that run side by side must agree on the hash, so it cannot change.
 */
export class Placement {
  /** Every host that answers calls, including those that are handing their actors over. */
  readonly #alive: ReadonlySet<string>;
  readonly #candidates: readonly { address: string; seed: number }[];

  constructor(hosts: readonly HostPresence[]) {
    const addresses = (state: HostPresence['state']): string[] =>
      hosts.filter((host) => host.state === state).map(({ address }) => address);
    const serving = addresses('serving');
    // With nobody to hand over to, stopping workers still serve the requests that they drain.
    const candidates = serving.length > 0 ? serving : addresses('stopping');
    this.#alive = new Set(hosts.map(({ address }) => address));
    this.#candidates = candidates.sort().map((address) => ({ address, seed: hash(address) }));
  }

  isAlive(address: string): boolean {
    return this.#alive.has(address);
  }

  /** `actor` is as `actorName` gives it. */
  hostOf(actor: string): string | undefined {
    const actorHash = hash(actor);
    let winner: string | undefined;
    let highest = -1;
    for (const { address, seed } of this.#candidates) {
      const lot = scramble(actorHash ^ seed);
      if (lot <= highest) continue;
      winner = address;
      highest = lot;
    }
    return winner;
  }
}

/** FNV-1a over UTF-16 code units. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), 0x01000193);
  return scramble(value);
}

/** MurmurHash3's last step, after which every bit depends on all the others. */
function scramble(value: number): number {
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  value = Math.imul(value ^ (value >>> 13), 0xc2b2ae35);
  return (value ^ (value >>> 16)) >>> 0;
}
