import { defineApp } from 'penstock';
import { startApp } from 'penstock/testing';
import { endpoints, users, USERS } from './identity-app.js';

export async function start(t, valves, own = {}) {
  const app = await startApp(defineApp({ users, ...own, endpoints: [...endpoints, ...(own.endpoints ?? [])] }), {
    valves,
    allowEncodedSlash: true,
  });
  t.teardown(() => app.stop());
  return app;
}

/** The request options that send back the cookie which `response` set. */
export const cookieOf = (response) => ({ headers: { cookie: response.headers['set-cookie'].split(';')[0] } });

export const json = async (app, path, options) => (await app.request('GET', path, options)).json();

export const basic = (name, password = USERS[name].password) => ({
  headers: { authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}` },
});

export function logIn(app, username, { headers, ...fields } = {}) {
  const body = new URLSearchParams({ username, password: USERS[username]?.password, ...fields });
  return app.request('POST', '/login', { headers, body });
}
