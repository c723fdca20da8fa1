/** Resolves at the first signal to stop. Later ones are ignored, as npm passes on what the terminal has sent. */
export function whenSignalled(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve());
  });
}
