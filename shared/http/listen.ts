import { once } from 'node:events';
import { isIPv6, type AddressInfo, type Server } from 'node:net';
import { codeOf, messageOf } from '../errors.ts';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is already in use',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** Binds `server`, and returns the `host:port` that it got. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  const hostInUrl = isIPv6(host) ? `[${host}]` : host;
  try {
    await once(server.listen({ host, port, backlog: 4096 }), 'listening');
  } catch (cause) {
    const reason = CAUSES[String(codeOf(cause))] ?? messageOf(cause);
    throw new Error(`cannot listen on ${hostInUrl}:${port}: ${reason}`, { cause });
  }
  return `${hostInUrl}:${(server.address() as AddressInfo).port}`;
}
