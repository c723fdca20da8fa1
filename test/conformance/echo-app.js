import { defineApp, endpoint } from 'penstock';

/** Reports the request as the valves left it. */
async function echo({ request }) {
  const { path, queryString, serverName, serverPort, scheme, secure, remoteAddr, headers, cookies } = request;
  const params = Object.fromEntries(await request.parameters());
  const files = {};
  for (const [field, { name, mime, content }] of await request.files()) {
    files[field] = { name, mime, size: content.length };
  }
  const attributes = Object.fromEntries([...request.attributes].filter(([name]) => name.startsWith('x.')));
  const origin = { host: serverName, port: serverPort, scheme, secure, remoteAddr };
  return { path, query: queryString, ...origin, headers, cookies, params, files, attributes };
}

export default defineApp({ endpoints: [endpoint({ method: '*', url: '/*', process: echo })] });
