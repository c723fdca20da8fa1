import { html, redraw, type Child } from './dom.ts';

/** What a page is given. The signal is aborted when the user leaves it. */
export interface Visit {
  query: Record<string, string>;
  signal: AbortSignal;
}

/** Runs `task` now, and again `pauseMs` after each run while the tab can be seen. */
export function repeat(signal: AbortSignal, pauseMs: number, task: () => Promise<void>): void {
  const run = async (isFirst: boolean): Promise<void> => {
    if (signal.aborted) return;
    if (isFirst || !document.hidden) await task();
    if (pauseMs < Infinity) setTimeout(() => void run(false), pauseMs);
  };
  void run(true);
}

/** A region that follows what `load` gives. After a failure it shows the cause above what it last had. */
export function live<Data>(
  signal: AbortSignal,
  pauseMs: number,
  load: () => Promise<Data>,
  draw: (data: Data) => Child[],
): HTMLElement {
  const failure = html('p', { class: 'notice bad', role: 'alert' });
  const content = html('div', { class: 'stack' }, html('p', { class: 'muted' }, 'Loading…'));
  let drawn: string | undefined;
  repeat(signal, pauseMs, async () => {
    try {
      const data = await load();
      const latest = JSON.stringify(data);
      if (latest !== drawn) redraw(content, draw(data));
      drawn = latest;
      say(failure, '');
    } catch (error) {
      if (drawn === undefined) content.replaceChildren();
      say(failure, messageOf(error));
    }
  });
  return html('div', { class: 'stack' }, failure, content);
}

/** The line on which a page tells what came of the user's last order. */
export class Outcome {
  readonly element = html('p', { class: 'notice', role: 'status' });

  follow(meanwhile: string, order: Promise<string>): void {
    this.#show('plain', meanwhile);
    order.then(
      (done) => this.#show('good', done),
      (error: unknown) => this.#show('bad', messageOf(error)),
    );
  }

  #show(tone: string, text: string): void {
    this.element.className = `notice ${tone}`;
    say(this.element, text);
  }
}

/** A screen reader would repeat a text that is set again. */
function say(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
