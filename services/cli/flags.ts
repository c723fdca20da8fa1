import { InvalidArgumentError, Option } from 'commander';
import type { BusOptions } from '../../shared/cluster/bus.ts';

const OFF = /^\s*(false|no|off|0)?\s*$/i;

/** The flags' values, by the names that commander gives them. A command has only those that it declares. */
export interface Flags {
  config: string;
  /** Names, separated by commas. */
  profile?: string;
  nats: string;
  natsUser?: string;
  natsPassword?: string;
  natsToken?: string;
  natsCreds?: string;
  natsNkey?: string;
  natsCa?: string;
  natsCert?: string;
  natsKey?: string;
  replicas?: number;
  healthPort?: number;
  watch?: boolean;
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

/** With those that no member is given. */
export interface AllFlags extends Flags {
  header?: string[];
  remoteAddr: string;
  admin?: string;
  json?: boolean;
  title?: string;
  apiVersion: string;
}

/** `penstock start` runs a broker of its own unless it is given one. */
export type StartFlags = Omit<Flags, 'nats'> & { nats?: string };

/** What goes with `--nats`, wherever that is taken. */
export const NATS_FLAGS = [
  'natsUser',
  'natsPassword',
  'natsToken',
  'natsCreds',
  'natsNkey',
  'natsCa',
  'natsCert',
  'natsKey',
  'replicas',
] as const;

export const FLAGS = {
  config: () => flag('--config <file>', 'the configuration file').default('penstock.yaml'),
  profile: () =>
    flag('--profile <name>', 'a profile of the configuration; several are separated by commas, or repeated').argParser(
      (name, earlier: string | undefined) => (earlier === undefined ? name : `${earlier},${name}`),
    ),
  nats: () => flag('--nats <url>', 'nats://[user:password@]host[:port]; several are separated by commas'),
  natsUser: () => flag('--nats-user <name>', 'the user to give NATS'),
  natsPassword: () => flag('--nats-password <password>', "that user's password"),
  natsToken: () => flag('--nats-token <token>', 'the token to give NATS'),
  natsCreds: () => flag('--nats-creds <file>', 'a .creds file, with a user JWT and its seed'),
  natsNkey: () => flag('--nats-nkey <file>', "a file with a user's nkey seed"),
  natsCa: () => flag('--nats-ca <file>', 'use TLS with NATS, and trust these PEM certificates'),
  natsCert: () => flag('--nats-cert <file>', 'the PEM client certificate to show NATS'),
  natsKey: () => flag('--nats-key <file>', "that certificate's PEM key"),
  replicas: () =>
    flag('--replicas <count>', 'copies of each new stream (default: 3 if NATS is a cluster, else 1)').argParser(
      whole(1, 5),
    ),
  healthPort: () =>
    flag('--health-port <port>', 'serve /healthz and /readyz on this port of --host; 0 picks a free one').argParser(
      whole(0, 65535),
    ),
  watch: () => flag('--watch', 'reload when the configuration, its files or the application change'),
  admin: () =>
    flag('--admin <url>', 'the admin API (default: the one noted in the data folder, else http://127.0.0.1:9090)'),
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
  json: () => flag('--json', 'print JSON'),
  title: () => flag('--title <text>', "the API's name (default: that of the configuration's folder)"),
  apiVersion: () => flag('--api-version <version>', "the API's version").default('0.0.0'),
  drainTimeout: () =>
    flag('--drain-timeout <seconds>', 'how long to wait for requests in progress when stopping')
      .default(10)
      .argParser(whole(0, 3600)),
  expectMembers: () =>
    flag('--expect-members <count>', 'begin only once this many members, itself included, are present').argParser(
      whole(1, 10_000),
    ),
} satisfies Record<keyof AllFlags, () => Option>;

export function busOptionsOf(
  flags: Pick<Flags, 'nats' | (typeof NATS_FLAGS)[number]>,
  connectTimeoutMs: number,
): BusOptions {
  return {
    url: flags.nats,
    user: flags.natsUser,
    password: flags.natsPassword,
    token: flags.natsToken,
    creds: flags.natsCreds,
    nkey: flags.natsNkey,
    ca: flags.natsCa,
    cert: flags.natsCert,
    key: flags.natsKey,
    replicas: flags.replicas,
    connectTimeoutMs,
  };
}

/** `adminPort` is `PENSTOCK_ADMIN_PORT`. */
export function variableOf(name: string): string {
  return `PENSTOCK_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** An option that its variable can give too. */
export function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  const variable = variableOf(option.attributeName());
  // Commander turns a switch on if its variable is set at all, even to `false`.
  const isTurnedOff = option.isBoolean() && OFF.test(process.env[variable] ?? 'unset');
  return isTurnedOff ? option : option.env(variable);
}

function whole(min: number, max: number): (text: string) => number {
  return (text) => {
    const value = /^\s*\d+\s*$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}
