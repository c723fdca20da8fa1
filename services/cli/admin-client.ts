import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { z } from 'zod';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { printable } from '../../shared/logging/text.ts';

const DEFAULT_URL = 'http://127.0.0.1:9090';
const ADDRESS_FILE = 'admin.json';

const addressSchema = z.object({ version: z.literal(1), url: z.string(), pid: z.int().positive() });
const problemSchema = z.object({ detail: z.string() });

export interface AdminFlags {
  admin?: string | undefined;
  adminToken?: string | undefined;
  dataDir: string;
}

/** The admin API's own words, fit for a terminal. */
export class RefusedError extends Error {
  override readonly name = 'RefusedError';
  readonly status: number;

  constructor(status: number, detail: string) {
    super(detail.split('\n').map(printable).join('\n'));
    this.status = status;
  }
}

/** Leaves word in the data folder of where this process's admin API is. Returns what takes it back. */
export function publishAddress(dataDir: string, url: string): () => void {
  const file = path.join(dataDir, ADDRESS_FILE);
  mkdirSync(dataDir, { recursive: true });
  writeFileSync(`${file}.new`, JSON.stringify({ version: 1, url, pid: process.pid }));
  renameSync(`${file}.new`, file);
  return () => rmSync(file, { force: true });
}

export async function callAdmin<Answer>(
  flags: AdminFlags,
  method: string,
  route: string,
  schema: z.ZodType<Answer>,
): Promise<Answer> {
  const base = baseOf(flags.admin ?? publishedAddress(flags.dataDir) ?? DEFAULT_URL);
  const headers: Record<string, string> = flags.adminToken ? { Authorization: `Bearer ${flags.adminToken}` } : {};
  const response = await fetch(base + route, { method, headers, redirect: 'manual' }).catch((error: unknown) => {
    // Without a cause it is about a header, and quotes the token.
    const cause = error instanceof Error && error.cause ? messageOf(error.cause) : 'the token cannot be sent';
    throw new Error(`cannot reach the admin API at ${base}: ${cause}; give the cluster's --data-dir, or --admin URL`);
  });
  const body: unknown = await response.json().catch(() => undefined);
  if (response.status === 401)
    throw new Error(`${base} needs its token: give --admin-token, or set PENSTOCK_ADMIN_TOKEN`);
  const answer = schema.safeParse(body);
  if (response.ok && answer.success) return answer.data;
  const problem = problemSchema.safeParse(body);
  if (problem.success) throw new RefusedError(response.status, problem.data.detail);
  throw new Error(`${base} has answered with ${response.status}, and not as Penstock's admin API does`);
}

function baseOf(given: string): string {
  const text = given.includes('://') ? given.trim() : `http://${given.trim()}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new Error(`--admin must be a URL such as ${DEFAULT_URL}`);
  if (url.hostname === '0.0.0.0') url.hostname = '127.0.0.1';
  if (url.hostname === '[::]') url.hostname = '[::1]';
  return url.origin + url.pathname.replace(/\/$/, '');
}

function publishedAddress(dataDir: string): string | undefined {
  const file = path.join(dataDir, ADDRESS_FILE);
  try {
    const { url, pid } = addressSchema.parse(JSON.parse(readFileSync(file, 'utf8')));
    // The port of one that was killed may be another cluster's by now.
    process.kill(pid, 0);
    return url;
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return undefined;
    const fault = codeOf(cause) === 'ESRCH' ? 'was left by a penstock start that no longer runs' : 'cannot be used';
    throw new Error(`${file} ${fault}; start the cluster, or give --admin URL`, { cause });
  }
}
