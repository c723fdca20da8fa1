import { defineApp, endpoint } from 'penstock';

export const USERS = {
  ada: { name: 'ada', roles: ['admin'], password: 'pässword: one' },
  bob: { name: 'bob', roles: ['clerk'], password: 'two' },
};

const view = ({ session, user }) => ({
  id: session.id,
  isNew: session.isNew,
  attributes: Object.fromEntries(session.attributes),
  user: user.name,
  pid: process.pid,
});

export const endpoints = [
  endpoint({ method: 'GET', url: '/session', process: view }),
  endpoint({
    method: 'POST',
    url: '/session/{name}',
    process({ session, params }) {
      session.set(params.name, params.value);
      return view({ session, user: {} });
    },
  }),
  endpoint({ method: '*', url: '/*', process: ({ request, user }) => ({ path: request.path, user }) }),
];

export const users = {
  verify: (name, password) => USERS[name]?.password === password && USERS[name],
};

export default defineApp({ endpoints, users });
