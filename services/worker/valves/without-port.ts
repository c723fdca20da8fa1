const WITH_PORT = /^(?:([\d.]+):\d+|\[(.+)\](?::\d+)?)$/;

/** Some proxies forward `192.0.2.1:4711` or `[2001:db8::1]:4711`. That is one client, whatever port it connects from. */
export function withoutPort(address: string): string {
  return address.replace(WITH_PORT, '$1$2');
}
