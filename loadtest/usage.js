// CPU time and memory from /proc. Where there is none, nothing is reported.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

const MICROSECONDS_PER_TICK = 10_000;
const ROLES = ['ingress', 'worker', 'coordinator', 'log-sink', 'gateway', 'service'];

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** The fields after the program's name, which may hold spaces. */
const statOf = (pid) =>
  read(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ')
    .map(Number);

export function treeOf(root) {
  const pids = existsSync('/proc') ? readdirSync('/proc').map(Number).filter(Boolean) : [];
  const parents = new Map(pids.map((pid) => [pid, statOf(pid)[1]]));
  const below = (pid) => [pid, ...pids.filter((other) => parents.get(other) === pid).flatMap(below)];
  return below(root);
}

function roleOf(pid) {
  const [program, ...args] = read(pid, 'cmdline').split('\0');
  const name = basename(program.split(':')[0]);
  if (name === 'nats-server') return 'broker';
  if (args[0]?.endsWith('penstock.js')) return 'supervisor';
  const script = args.find((arg) => arg.endsWith('.js'));
  return ROLES.find((role) => args.includes(role)) ?? (script ? basename(script, '.js') : name);
}

/** Each process under `roots`, with its CPU time so far in µs and its resident memory in MB. */
export function usageOf(roots) {
  return roots.flatMap(treeOf).flatMap((pid) => {
    const [user, system] = statOf(pid).slice(11);
    const resident = /VmRSS:\s*(\d+)/.exec(read(pid, 'status'));
    if (!resident) return [];
    return { pid, role: roleOf(pid), cpu: (user + system) * MICROSECONDS_PER_TICK, memory: (resident[1] * 1024) / 1e6 };
  });
}

/** The µs that each role spent on a request, between two readings. */
export function cpuByRole(before, after, requests) {
  const roles = {};
  for (const { pid, role, cpu } of after) {
    const spent = cpu - (before.find((earlier) => earlier.pid === pid)?.cpu ?? 0);
    roles[role] = (roles[role] ?? 0) + spent / requests;
  }
  return roles;
}

/** The largest process of each role. */
export function memoryByRole(usage) {
  return Object.fromEntries(usage.toSorted((a, b) => a.memory - b.memory).map(({ role, memory }) => [role, memory]));
}
