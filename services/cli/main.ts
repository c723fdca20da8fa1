// The `penstock` command. Each command imports its code when it runs, so that a process loads only its own service.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { messageOf } from '../../shared/errors.ts';
import type { Role } from '../../shared/protocol/control.ts';
import { EXIT } from './exit-codes.ts';
import { FLAGS, NATS_FLAGS, type AllFlags } from './flags.ts';
import { addHelp } from './help.ts';
import { addLogsCommand } from './logs-command.ts';

const { version } = createRequire(import.meta.url)('penstock/package.json') as { version: string };

const program = new Command('penstock')
  .description('Serves HTTP APIs from a cluster of ingresses, workers, a coordinator and a log sink.')
  .version(version)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? EXIT.done : EXIT.usage))
  .showHelpAfterError('(penstock --help lists the commands, and penstock COMMAND --help their flags)');

/** `run` gives the exit code. */
function command(
  name: string,
  summary: string,
  flags: (keyof AllFlags)[],
  run: (flags: AllFlags, operands: string[]) => Promise<number>,
): Command {
  const added = program.command(name).description(summary);
  for (const flag of flags) added.addOption(FLAGS[flag]());
  return added.action(async () => {
    const code = await run(added.opts<AllFlags>(), added.args).catch((cause: unknown) => {
      console.error(`penstock: ${messageOf(cause)}`);
      return EXIT.failed;
    });
    // The application's own timers and sockets must not keep a finished command alive.
    process.stdout.write('', () => process.exit(code));
  });
}

function member(role: Role, summary: string, flags: (keyof AllFlags)[]): void {
  const all = new Set([...flags, 'host', 'healthPort', ...NATS_FLAGS] as const);
  command(role, summary, [...all], async (values) =>
    (await import('./run-member.ts')).runMember(role, values),
  ).addOption(FLAGS.nats().makeOptionMandatory());
}

const HTTP_FLAGS = ['host', 'port', 'tlsCert', 'tlsKey'] as const;
const ADMIN_FLAGS = ['adminHost', 'adminPort', 'adminToken'] as const;
const CLIENT_FLAGS = ['dataDir', 'admin', 'adminToken'] as const;

command('init', 'write an example application into a folder, overwriting nothing', [], async (_flags, [folder = '.']) =>
  (await import('./init.ts')).init(folder),
).argument('[folder]', 'made if it is missing (default: this one)');
command(
  'start',
  'run a whole cluster on this machine',
  [
    'config',
    'profile',
    ...HTTP_FLAGS,
    ...ADMIN_FLAGS,
    'dataDir',
    'workers',
    'watch',
    'nats',
    ...NATS_FLAGS,
    'healthPort',
    'drainTimeout',
  ],
  async (flags) => (await import('./start.ts')).start(flags),
);
command(
  'check',
  'check the configuration, the files it names and the application',
  ['config', 'profile'],
  async (flags) => (await import('./check.ts')).check(flags),
);
command(
  'explain',
  'show which valves, rules and endpoint a request would meet, without running the endpoint',
  ['config', 'profile', 'header', 'remoteAddr'],
  async (flags, [method = '', url = '']) => (await import('./explain.ts')).explain(method, url, flags),
)
  .argument('<method>', 'such as GET')
  .argument('<url>', 'a path with its query, or a whole URL');
command(
  'openapi',
  "print an OpenAPI 3.1 description of the application's endpoints",
  ['config', 'profile', 'title', 'apiVersion'],
  async (flags) => (await import('./openapi/openapi.ts')).openapi(flags),
);
command('schema', 'print the JSON Schema of penstock.yaml', [], async () => {
  const { configJsonSchema } = await import('./schema/config-schema.ts');
  console.log(JSON.stringify(await configJsonSchema()));
  return EXIT.done;
});
command('status', "show a running cluster's phase and members", [...CLIENT_FLAGS, 'json'], async (flags) =>
  (await import('./status.ts')).status(flags),
);
command(
  'reload',
  'have a running cluster take up its configuration, rule files and code anew',
  [...CLIENT_FLAGS],
  async (flags) => (await import('./reload.ts')).reload(flags),
);
command(
  'snapshots',
  "list, export or roll back a running cluster's configurations",
  [...CLIENT_FLAGS],
  async (flags, [action, number]) => (await import('./snapshots.ts')).snapshots(flags, action, number),
)
  .argument('[action]', 'list (the default), export or rollback')
  .argument('[number]', 'by default, export takes the active snapshot and rollback the one before it');
addLogsCommand(program);
member('ingress', 'run one ingress, which takes HTTP requests to the workers', [...HTTP_FLAGS, 'drainTimeout']);
member('worker', 'run one worker, which runs the application', ['drainTimeout']);
member('coordinator', 'run the coordinator, which leads the phases', [
  'config',
  'profile',
  ...ADMIN_FLAGS,
  'dataDir',
  'expectMembers',
]);
member('log-sink', 'run one log sink, which writes events to the appenders', ['dataDir']);
addHelp(program);

// A reader that goes away, as `| head` does, is no reason to stop serving.
for (const output of [process.stdout, process.stderr]) output.on('error', () => undefined);

await program.parseAsync();
