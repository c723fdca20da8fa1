import { atLeast, compare, HELLO, ratio } from '../measure.js';
import { fastify, moleculer, nestjs, nginx, tomcat } from '../peers.js';
import { bareHttp, penstock } from '../servers.js';

export const title = 'Small JSON';

const ENTRIES = [
  { name: 'Penstock', start: penstock },
  { name: 'Moleculer', peer: 'moleculer', start: moleculer, target: 2.5 },
  { name: 'NestJS', peer: 'nestjs', start: nestjs, target: 2.5 },
  { name: 'nginx + Node', peer: 'nginx', start: nginx, target: 1 },
  { name: 'Fastify', peer: 'fastify', start: fastify },
  { name: 'Tomcat', peer: 'tomcat', start: tomcat },
  { name: 'bare node:http', peer: 'bare', start: bareHttp, target: 0.55 },
];

export async function run(options) {
  const load = { ...HELLO, connections: options.connections };
  const rows = await compare(
    ENTRIES.map((entry) => ({ ...entry, load })),
    options,
  );
  const targets = ENTRIES.flatMap(({ name, target }, index) =>
    target ? atLeast(`Rate, times that of ${name}`, ratio(rows[0], rows[index], 'rate'), target) : [],
  );
  return { title: `${title}, ${load.connections} connections`, rows, targets };
}
