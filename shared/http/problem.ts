import { STATUS_CODES } from 'node:http';

export const PROBLEM_MIME = 'application/problem+json';

export interface Problem {
  status: number;
  detail?: string | undefined;
  requestId: string;
  /** Further members. They may set `type`, `title` and `detail`, but not `status` or `requestId`. */
  extensions?: Readonly<Record<string, unknown>> | undefined;
}

/** The body of every error answer, as RFC 9457 defines it. */
export function problemBody({ status, detail, requestId, extensions }: Problem): string {
  const title = STATUS_CODES[status] ?? 'Error';
  return JSON.stringify({ type: 'about:blank', title, detail, ...extensions, status, requestId });
}
