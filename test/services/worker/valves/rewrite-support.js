import { defineApp } from 'penstock';
import { startApp } from 'penstock/testing';
import echoApp from '../../../conformance/echo-app.js';
import { tempFolder } from '../../../support/folder.js';

/** The echo application behind a rewrite valve that reads `rules` from rewrite.config. */
export async function serve(t, rules, { files, options, rewriteMaps, before = [], ...settings } = {}) {
  const folder = tempFolder(t, { 'rewrite.config': rules, ...files });
  const valves = [...before, { rewrite: { file: 'rewrite.config', ...options } }];
  const app = await startApp(defineApp({ endpoints: echoApp.endpoints, rewriteMaps }), { folder, valves, ...settings });
  t.teardown(() => app.stop());
  return { app, folder };
}

/** The path and query that the endpoint saw, or else the status and any Location. */
export async function outcome(app, target, headers) {
  const response = await app.request('GET', target, { headers });
  if (response.status !== 200) return [response.status, response.headers.location].join(' ').trim();
  const { path, query } = await response.json();
  return query === null ? path : `${path}?${query}`;
}
