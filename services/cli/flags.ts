import { InvalidArgumentError, Option } from 'commander';

/** The flags' values, by the names that commander gives them. A command has only those that it declares. */
export interface Flags {
  config: string;
  /** Names, separated by commas. */
  profile?: string;
  nats: string;
  dataDir: string;
  workers: number;
  host: string;
  port: number;
  tlsCert?: string;
  tlsKey?: string;
  adminHost: string;
  adminPort: number;
  adminToken?: string;
  drainTimeout: number;
  expectMembers?: number;
}

/** With those of `penstock explain`, which no member is given. */
export interface AllFlags extends Flags {
  header?: string[];
  remoteAddr: string;
}

/** `penstock start` runs a broker of its own unless it is given one. */
export type StartFlags = Omit<Flags, 'nats'> & { nats?: string };

export const FLAGS = {
  config: () => flag('--config <file>', 'the configuration file').default('penstock.yaml'),
  profile: () =>
    flag('--profile <name>', 'a profile of the configuration; several are separated by commas, or repeated').argParser(
      (name, earlier: string | undefined) => (earlier === undefined ? name : `${earlier},${name}`),
    ),
  nats: () => flag('--nats <url>', 'nats://[user:password@]host[:port]; several are separated by commas'),
  dataDir: () => flag('--data-dir <folder>', "the folder for the broker's files and logs.db").default('.penstock'),
  workers: () => flag('--workers <count>', 'how many worker processes to run').default(1).argParser(whole(1, 256)),
  host: () => flag('--host <address>', 'the address that serves requests').default('127.0.0.1'),
  port: () => flag('--port <port>', 'its port; 0 picks a free one').default(8080).argParser(whole(0, 65535)),
  tlsCert: () => flag('--tls-cert <file>', 'serve HTTPS with this PEM certificate chain'),
  tlsKey: () => flag('--tls-key <file>', "the certificate's PEM key"),
  adminHost: () => flag('--admin-host <address>', 'the address of the admin API').default('127.0.0.1'),
  adminPort: () => flag('--admin-port <port>', 'its port; 0 picks a free one').default(9090).argParser(whole(0, 65535)),
  adminToken: () => flag('--admin-token <token>', 'the bearer token of the admin API; needed off loopback'),
  header: () =>
    new Option('-H, --header <line>', "a request header, as 'Name: value'; may be repeated").argParser(
      (line, earlier: string[] | undefined) => [...(earlier ?? []), line],
    ),
  remoteAddr: () => flag('--remote-addr <address>', 'the address that the request comes from').default('127.0.0.1'),
  drainTimeout: () =>
    flag('--drain-timeout <seconds>', 'how long to wait for requests in progress when stopping')
      .default(10)
      .argParser(whole(0, 3600)),
  expectMembers: () =>
    flag('--expect-members <count>', 'begin only once this many members, itself included, are present').argParser(
      whole(1, 10_000),
    ),
} satisfies Record<keyof AllFlags, () => Option>;

/** `adminPort` is `PENSTOCK_ADMIN_PORT`. */
export function variableOf(name: string): string {
  return `PENSTOCK_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(variableOf(option.attributeName()));
}

function whole(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = /^\s*\d+\s*$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}
