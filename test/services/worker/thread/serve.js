import { defineApp, endpoint } from 'penstock';
import { startApp } from 'penstock/testing';

/** Starts an application for one test. An endpoint takes any method at `/` unless it says otherwise. */
export async function serve(t, endpoints, { valves = [], ...settings } = {}) {
  const made = [endpoints].flat().map((options) => endpoint({ method: '*', url: '/', ...options }));
  const names = valves.map(({ name }) => name);
  const app = await startApp(defineApp({ endpoints: made, valves }), { valves: names, ...settings });
  t.teardown(() => app.stop());
  return app;
}

export async function jsonOf(responding) {
  return (await responding).json();
}

/** The first line of each error that was logged. */
export function errorsOf(app) {
  return app.logs.filter(({ level }) => level === 'ERROR').map(({ stack }) => stack[0]);
}

export async function* chunks(...pieces) {
  yield* pieces;
}

export const FORM = { 'Content-Type': 'application/x-www-form-urlencoded' };
