import type { Command } from 'commander';
import { messageOf } from '../../shared/errors.ts';
import { printable } from '../../shared/logging/text.ts';
import { EXIT } from './exit-codes.ts';
import { flag, FLAGS } from './flags.ts';
import type { LogsFlags } from './logs.ts';

const OWN_FLAGS = {
  '--appender <name>': 'the database appender to read (default: the first that gets the events)',
  '--kind <kind>': 'access or application (default: both)',
  '--since <time>': 'from this age or date on: 15m, 2026-03-01, 2026-03-01T14:30+01:00; UTC without an offset',
  '--until <time>': 'before this age or date',
  '--status <list>': 'requests with such a status: 404, 5xx, 400-499; several are separated by commas',
  '--path <path>': "requests for this path, or with '/api/*' for all below it",
  '--level <level>': 'application events of this level or above',
  '--logger <name>': 'application events of this logger or one below it',
  '--request-id <id>': 'the events of one request',
  '--trace-id <id>': 'the events of one trace',
  '--text <text>': 'events with this in their request line, message or error, in any letter case',
  '-n, --limit <count>': 'how many of the latest events to print (default: 100)',
  '-f, --follow': 'go on printing events as they are stored',
  '--json': 'print one JSON object a line',
};

export function addLogsCommand(program: Command): void {
  const command = program
    .command('logs')
    .description('search and follow the access and application events in the log database')
    .argument('[text]', 'the same as --text')
    .addOption(FLAGS.config())
    .addOption(FLAGS.profile())
    .addOption(FLAGS.dataDir());
  for (const [syntax, description] of Object.entries(OWN_FLAGS)) command.addOption(flag(syntax, description));
  command.action(async (text: string | undefined, flags: LogsFlags) => {
    const { logs } = await import('./logs.ts');
    try {
      await logs({ ...flags, ...(text && { text }) }, command.getOptionValueSource('config') !== 'default');
    } catch (cause) {
      console.error(`penstock: ${messageOf(cause).split('\n').map(printable).join('\n')}`);
      process.exitCode = EXIT.failed;
    }
  });
}
