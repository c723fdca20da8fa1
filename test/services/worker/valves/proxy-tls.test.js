import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { tempFolder } from '../../../support/folder.js';

const run = promisify(execFile);

// Node reads NODE_EXTRA_CA_CERTS at its start, so the proxy needs a process of its own.
const CLIENT = `import { defineApp } from 'penstock';
import { startApp } from 'penstock/testing';
const statuses = [];
for (const url of process.argv.slice(1)) {
  const app = await startApp(defineApp({}), { valves: [{ proxy: { url, preserveHost: true } }] });
  statuses.push((await app.request('GET', '/', { headers: { Host: 'shop.test' } })).status);
  await app.stop();
}
console.log(statuses.join());`;

async function serve(t, altName) {
  const folder = tempFolder(t, {});
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem';
  const names = ['-subj', `/O=${altName}`, '-addext', `subjectAltName=${altName}`];
  await run('openssl', [...request.split(' '), ...names], { cwd: folder });
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(folder, name), 'utf8'));
  const server = createServer({ key, cert }, (_request, response) => response.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return { cert, port: server.address().port };
}

test("an upstream's certificate must be trusted, and be for the url's host whatever the client's Host", async (t) => {
  const [byAddress, byName, forClientsHost, untrusted] = await Promise.all(
    ['IP:127.0.0.1', 'DNS:localhost', 'DNS:shop.test', 'IP:127.0.0.1,DNS:localhost'].map((name) => serve(t, name)),
  );
  const folder = tempFolder(t, { 'ca.pem': byAddress.cert + byName.cert + forClientsHost.cert });
  const urls = [
    `https://127.0.0.1:${byAddress.port}`,
    `https://localhost:${byName.port}`,
    `https://127.0.0.1:${forClientsHost.port}`,
    `https://localhost:${forClientsHost.port}`,
    `https://127.0.0.1:${untrusted.port}`,
  ];
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem') };
  const { stdout } = await run(process.execPath, ['--input-type=module', '--eval', CLIENT, ...urls], { env });
  t.is(stdout.trim(), '200,200,502,502,502');
});
