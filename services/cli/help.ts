import type { Command } from 'commander';
import { EXIT } from './exit-codes.ts';

const EXAMPLES: Partial<Record<string, string[]>> = {
  penstock: ['init shop', 'start --watch', 'status', 'logs --since 15m --status 5xx', 'help start'],
  init: ['init .', 'init shop'],
  start: ['start --watch', 'start --host 0.0.0.0 --port 8000 --workers 4 --profile prod'],
  check: ['check --config deploy/penstock.yaml --profile prod'],
  status: ['status', 'status --json --admin http://coordinator:9090'],
  openapi: ['openapi --title Shop --api-version 1.2.0 > openapi.json'],
  schema: ['schema > penstock.schema.json'],
  explain: ['explain GET /hello/world', "explain POST https://shop.example/orders -H 'X-Tenant: acme'"],
  reload: ['reload', 'reload --admin http://coordinator:9090'],
  snapshots: ['snapshots', 'snapshots export 3', 'snapshots rollback'],
  logs: ["logs --since 15m --status 5xx --path '/api/*'", 'logs --follow --level warn'],
  ingress: ['ingress --nats nats://broker:4222 --host 0.0.0.0'],
  worker: ['worker --nats nats://broker:4222'],
  coordinator: ['coordinator --nats nats://broker:4222 --config penstock.yaml'],
  'log-sink': ['log-sink --nats nats://broker:4222'],
};

const EXIT_CODES = `
Exit codes:
  ${EXIT.done}  done
  ${EXIT.failed}  failed; the cause is on standard error
  ${EXIT.usage}  the command line was not understood
  ${EXIT.notServing}  status: the cluster answers, but does not serve requests`;

/** Ends the help of the program and of each command with examples. */
export function addHelp(program: Command): void {
  for (const command of [program, ...program.commands]) {
    const lines = EXAMPLES[command.name()]?.map((example) => `  penstock ${example}`);
    if (lines) command.addHelpText('after', ['\nExamples:', ...lines].join('\n'));
  }
  program.addHelpText('after', EXIT_CODES);
}
