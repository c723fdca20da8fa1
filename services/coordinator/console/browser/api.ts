const TOKEN = 'penstock.token';
/** Longer than the coordinator lets a search take. Orders have no limit here, as a reload may take minutes. */
const READ_TIMEOUT_MS = 20_000;

/** Fired on the window when the coordinator wants a token, or another one. */
export const LOCKED = 'penstock-locked';

export function hasToken(): boolean {
  return sessionStorage.getItem(TOKEN) !== null;
}

/** It is kept until the tab is closed. */
export function useToken(token: string): void {
  sessionStorage.setItem(TOKEN, token);
}

/** Rejects with the coordinator's own words. Paths are relative, so a proxy may serve the console under a prefix. */
export async function call<Answer>(method: string, path: string, query: Record<string, string> = {}): Promise<Answer> {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(`api/${path}?${new URLSearchParams(query).toString()}`, {
    method,
    headers: token === null ? {} : { Authorization: `Bearer ${token}` },
    signal: method === 'GET' ? AbortSignal.timeout(READ_TIMEOUT_MS) : null,
  }).catch((cause: unknown) => {
    throw new Error('The coordinator does not answer.', { cause });
  });
  if (response.ok) return (await response.json()) as Answer;
  if (response.status === 401 && token === sessionStorage.getItem(TOKEN)) dispatchEvent(new Event(LOCKED));
  const { detail } = (await response.json().catch(() => ({}))) as { detail?: string };
  throw new Error(detail ?? `The coordinator answered ${response.status}.`);
}

export function get<Answer>(path: string, query?: Record<string, string>): Promise<Answer> {
  return call('GET', path, query);
}
