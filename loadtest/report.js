import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const HEADINGS = ['Server', 'Requests/s', 'p50 ms', 'p99 ms', 'CPU µs/request', 'By role', 'MB a process', 'Rows'];
const CHART = { width: 900, labels: 300, bars: 400, line: 22 };

function figure(value) {
  if (!Number.isFinite(value)) return '';
  return value.toLocaleString('en', { maximumFractionDigits: value < 100 ? 2 : 0 });
}

const byRole = (roles = {}) =>
  Object.entries(roles)
    .map(([role, value]) => `${role} ${figure(value)}`)
    .join(', ');
const tableLine = (cells) => `| ${cells.join(' | ')} |`;

function table(rows) {
  const cells = ({ name, rate, p50, p99, cpu, cpuRoles, memory, rows: stored }) => [
    name,
    ...[rate, p50, p99, cpu].map(figure),
    byRole(cpuRoles),
    byRole(memory),
    figure(stored),
  ];
  return rows.length ? [...[HEADINGS, HEADINGS.map(() => '---'), ...rows.map(cells)].map(tableLine), ''] : [];
}

export function section(result) {
  const { title, rows, targets } = result;
  return [
    `## ${title}\n`,
    ...table(rows.filter(({ rate, memory }) => rate || memory)),
    ...[result, ...rows].filter((one) => one.skipped).map(({ name, skipped }) => `- ${name}: skipped: ${skipped}`),
    ...[result, ...rows].filter((one) => one.error).map(({ name, error }) => `- ${name}: FAILED: ${error}`),
    ...targets.map(
      ({ what, value, goal, verdict }) => `- ${what}: ${figure(value) || '?'} (target: ${goal}): **${verdict}**`,
    ),
    '',
  ].join('\n');
}

/** Bars of requests a second, each scenario to its own scale. */
function chart(results) {
  const { width, labels, bars, line } = CHART;
  const shapes = [];
  let y = 0;
  const text = (x, words, style = '') => `<text x="${x}" y="${y}" ${style}>${words}</text>`;
  for (const result of results) {
    const rows = result.rows.filter(({ rate, error }) => rate && !error);
    if (rows.length === 0) continue;
    y += 1.5 * line;
    shapes.push(text(10, result.title, 'font-weight="bold"'));
    for (const { name, rate, p99 } of rows) {
      const length = Math.round((bars * rate) / Math.max(...rows.map((row) => row.rate)));
      const fill = name.startsWith('Penstock') ? '#1769aa' : '#9aa5b1';
      y += line;
      shapes.push(
        text(10, name),
        `<rect x="${labels}" y="${y - 13}" width="${length}" height="16" fill="${fill}"/>`,
        text(labels + length + 6, `${figure(rate)}/s${p99 ? `, p99 ${figure(p99)} ms` : ''}`),
      );
    }
  }
  const frame = `width="${width}" height="${y + line}" font-family="sans-serif" font-size="13"`;
  const paper = '<rect width="100%" height="100%" fill="white"/>';
  return [`<svg xmlns="http://www.w3.org/2000/svg" ${frame}>`, paper, ...shapes, '</svg>\n'].join('\n');
}

export function writeResults(folder, { setUp, options, results }) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'results.json'), JSON.stringify({ version: 1, setUp, options, results }, null, 2));
  writeFileSync(join(folder, 'results.md'), [`# Load test\n\n${setUp}\n`, ...results.map(section)].join('\n'));
  writeFileSync(join(folder, 'results.svg'), chart(results));
}
