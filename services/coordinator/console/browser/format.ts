const NUMBER = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function amount(value: number): string {
  return NUMBER.format(value);
}

export function duration(ms: number): string {
  return ms < 1000 ? `${amount(ms)} ms` : `${amount(ms / 1000)} s`;
}

/** Local time, with the day unless it is today. */
export function clock(at: Date): string {
  const time = at.toLocaleTimeString('en-GB');
  if (at.toDateString() === new Date().toDateString()) return time;
  return `${at.toLocaleDateString('en-GB', { day: 'numeric', month: 'short' })} ${time}`;
}
