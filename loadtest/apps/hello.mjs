import { defineApp, endpoint } from 'penstock';

export default defineApp({
  endpoints: [endpoint({ method: 'GET', url: '/hello/{name}', process: ({ params }) => ({ hello: params.name }) })],
});
