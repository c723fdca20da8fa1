// Starts the peers. The settings of each are explained in its file in peers/.
import { chmodSync, cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findBinary } from '../dist/services/cli/broker/binary.js';
import { findProgram, freePort, here, Missing, run, serve, tempFolder } from './processes.js';
import { bareHttp, rewriteRules } from './servers.js';

const TOMCAT_HOME = process.env.CATALINA_HOME ?? '/usr/share/tomcat10';

function requirePackages(...names) {
  const absent = names.find((name) => !existsSync(here(`node_modules/${name}`)));
  if (absent) throw new Missing(`${absent} is not installed: run npm ci in loadtest/`);
}

const node = (file, args = [], env = {}) =>
  serve(process.execPath, [here(`peers/${file}`), ...args], { env: { NODE_ENV: 'production', ...env } });

/** The first part takes the requests. */
function together(parts, url = parts[0].url) {
  async function stop() {
    for (const part of parts) await part.stop();
  }
  return { url, pids: parts.flatMap((part) => part.pids ?? part.pid), stop };
}

/** A gateway and its services, each a process, on the same nats-server that Penstock runs. */
async function overNats(file, { services = 1, env } = {}) {
  const binary = await findBinary(process.env, console.log);
  const broker = await serve(binary, ['-a', '127.0.0.1', '-p', '-1'], { ready: /client connections on (\S+)\n/ });
  const start = (role) => node(file, [role, `nats://${broker.url}`], env);
  const behind = await Promise.all(Array.from({ length: services }, () => start('service')));
  return together([await start('gateway'), ...behind, broker]);
}

function fillIn(file, values) {
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace(/@(\w+)@/g, (_, name) => values[name]),
  );
}

export async function moleculer() {
  requirePackages('moleculer', 'moleculer-web', 'nats');
  return overNats('moleculer.js');
}

export async function nestjs() {
  requirePackages('@nestjs/microservices', '@nestjs/platform-fastify', 'nats');
  return overNats('nestjs.js');
}

export const queueGroup = (options) => overNats('queue-group.js', options);

export async function fastify() {
  requirePackages('fastify');
  return together([await node('fastify.js')]);
}

export async function nginx() {
  const program = findProgram('nginx', ['/usr/sbin']);
  const [folder, port, upstream] = [tempFolder(), await freePort(), await bareHttp()];
  const config = join(folder, 'nginx.conf');
  // Under root, its workers run as nobody.
  chmodSync(folder, 0o755);
  cpSync(here('peers/nginx.conf'), config);
  fillIn(config, { port, upstream: new URL(upstream.url).host });
  const proxy = await serve(program, ['-p', folder, '-c', config, '-e', 'stderr'], { ready: /start worker process/ });
  return together([proxy, upstream], `http://127.0.0.1:${port}`);
}

export async function tomcat({ rules = 1 } = {}) {
  if (!existsSync(join(TOMCAT_HOME, 'bin/bootstrap.jar'))) throw new Missing(`there is no Tomcat in ${TOMCAT_HOME}`);
  const [java, javac, base, port] = [findProgram('java'), findProgram('javac'), tempFolder(), await freePort()];
  const webInf = join(base, 'webapps/ROOT/WEB-INF');
  const place = (name, folder) => cpSync(here(`peers/tomcat/${name}`), join(folder, name));
  place('server.xml', join(base, 'conf'));
  place('web.xml', webInf);
  fillIn(join(base, 'conf/server.xml'), { port });
  writeFileSync(join(base, 'conf/catalina.properties'), `common.loader="${TOMCAT_HOME}/lib/*.jar"\n`);
  writeFileSync(join(webInf, 'rewrite.config'), rewriteRules(rules));
  const servletApi = join(TOMCAT_HOME, 'lib/servlet-api.jar');
  await run(javac, ['-cp', servletApi, '-d', join(webInf, 'classes'), here('peers/tomcat/Hello.java')]);
  const classPath = `${TOMCAT_HOME}/bin/bootstrap.jar:${TOMCAT_HOME}/bin/tomcat-juli.jar`;
  const properties = [`-Dcatalina.home=${TOMCAT_HOME}`, `-Dcatalina.base=${base}`, '-Duser.language=en'];
  const args = ['-cp', classPath, ...properties, 'org.apache.catalina.startup.Bootstrap', 'start'];
  const server = await serve(java, args, { cwd: base, ready: /Server startup in/ });
  // The JVM takes longer than V8 to compile its hot paths.
  return { ...together([server], `http://127.0.0.1:${port}`), warmUpFactor: 4 };
}
