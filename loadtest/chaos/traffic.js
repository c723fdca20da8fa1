import { Agent, request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';

export const ACTOR_KEYS = 64;
/** Far beyond the pool's timeout and any freeze: a request that takes this long has been forgotten. */
const PATIENCE_MS = 30_000;
const MIX = [
  ['GET', 'plain'],
  ['POST', 'plain'],
  ['POST', 'increment'],
];

/** Sends numbered requests, each exactly once, and keeps what the client saw of each. */
export class Traffic {
  /** `{ number, method, work, sentAt, endedAt }`, and `status` with the `echo` of the number, or else an `error`. */
  requests = [];
  #agent = new Agent({ keepAlive: true, maxFreeSockets: 16 });
  #pending = new Set();
  #url;
  #now;
  #timer;

  constructor(url, now) {
    this.#url = url;
    this.#now = now;
  }

  start(rate) {
    this.#timer = setInterval(() => this.send(...MIX[this.requests.length % MIX.length]), 1000 / rate);
  }

  async stop() {
    clearInterval(this.#timer);
    await Promise.all(this.#pending);
    this.#agent.destroy();
  }

  async send(method, work) {
    const request = { number: this.requests.length, method, work, sentAt: this.#now() };
    this.requests.push(request);
    const outcome = this.#exchange(request).catch((error) => ({ error: error.code ?? error.message }));
    this.#pending.add(outcome);
    Object.assign(request, await outcome, { endedAt: this.#now() });
    this.#pending.delete(outcome);
    return request;
  }

  async #exchange({ number, method, work }) {
    const url = `${this.#url}/work/${work}/${number % ACTOR_KEYS}/${number}`;
    const response = await new Promise((resolve, reject) => {
      const options = { method, agent: this.#agent, signal: AbortSignal.timeout(PATIENCE_MS) };
      httpRequest(url, options, resolve).on('error', reject).end();
    });
    const body = await text(response);
    if (response.statusCode !== 200) return { status: response.statusCode };
    const { number: echo, edition } = JSON.parse(body);
    return { status: 200, echo, edition };
  }
}
