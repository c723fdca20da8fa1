import { defineApp, endpoint } from 'penstock';
import { compute, crunch, uneven } from './work.mjs';

const get = (url, process) => endpoint({ method: 'GET', url, process });
const hello = ({ params }) => ({ hello: params.name });

async function count({ request }) {
  let bytes = 0;
  for await (const chunk of request.stream()) bytes += chunk.length;
  return { bytes };
}

export default defineApp({
  endpoints: [
    ...Array.from({ length: Number(process.env.ROUTES ?? 0) }, (_, n) => get(`/route-${n}/{name}`, hello)),
    get('/hello/{name}', hello),
    get('/compute/{ms}', ({ params }) => compute(Number(params.ms))),
    get('/crunch/{steps}', ({ params }) => crunch(Number(params.steps))),
    get('/uneven', uneven),
    endpoint({ method: 'POST', url: '/count', streamBody: true, process: count }),
  ],
});
