import { isIP } from 'node:net';
import { loadConfig } from '../../shared/config/load.ts';
import { ConfigError } from '../../shared/config/problems.ts';
import { isToken } from '../../shared/http/headers.ts';
import { formatLogLine } from '../../shared/logging/line.ts';
import { routeLogs } from '../../shared/logging/routing.ts';
import { explainRequest, type Question } from '../worker/explain/explain-request.ts';
import { checkApp } from '../worker/thread/check-app.ts';
import type { AllFlags } from './flags.ts';
import { reportingMistakes } from './mistakes.ts';

const URL_PARTS = /^(?:(https?):\/\/)?([^/?#]*)([^#]*)/i;

/** `penstock explain`: prints the way of one request. Returns the exit code, which is 0 for a refusal too. */
export async function explain(method: string, url: string, flags: AllFlags): Promise<number> {
  const question = questionOf(method, url.trim(), flags);
  return reportingMistakes(async () => {
    const { config } = loadConfig(flags.config, {
      needs: ['app', 'limits', 'pools', 'valves'],
      profile: flags.profile,
    });
    routeLogs({
      settings: { ...config.logging, root: { level: 'WARN', appenders: [] }, loggers: {} },
      origin: 'explain',
      send: (event) => process.stderr.write(formatLogLine(event)),
    });
    const problems = await checkApp(config);
    if (problems.length > 0) throw new ConfigError(problems);
    say(`${question.method} ${url}`);
    await explainRequest(config, question, say);
  });
}

/** A decoded path may hold control characters, which a terminal would obey. */
function say(line: string): void {
  process.stdout.write(`${line.replace(/\p{Cc}/gu, encodeURIComponent)}\n`);
}

/** The path stays as it was typed: `URL` would normalise it, and hide what Penstock makes of it. */
function questionOf(method: string, url: string, { header = [], remoteAddr }: AllFlags): Question {
  if (!isToken(method)) throw new Error(`"${method}" is not a method; write: penstock explain GET /path`);
  if (!isIP(remoteAddr)) throw new Error(`--remote-addr must be an IP address, not "${remoteAddr}"`);
  const [, scheme, host = '', rest = ''] = URL_PARTS.exec(url) ?? [];
  if ((!scheme && /^\w+:\/\//.test(url)) || (!host && (scheme || !rest))) {
    throw new Error(`"${url}" is neither a path nor an http or https URL`);
  }
  const headers = header.map(parseHeader);
  const isAsterisk = url === '*';
  if (host && !isAsterisk && !headers.some(([name]) => name.toLowerCase() === 'host')) headers.push(['Host', host]);
  const target = isAsterisk ? url : `${rest.startsWith('/') ? '' : '/'}${rest.replaceAll(' ', '%20')}`;
  return { method: method.toUpperCase(), target, headers, remoteAddr, secure: scheme?.toLowerCase() === 'https' };
}

function parseHeader(line: string): [string, string] {
  const [, name = '', value = ''] = /^\s*([^:\s]*)\s*:(.*)$/.exec(line) ?? [];
  if (!isToken(name)) throw new Error(`"${line}" is not a header; write: -H 'Name: value'`);
  // As it would come off the wire.
  return [name, Buffer.from(value.trim()).toString('latin1')];
}
