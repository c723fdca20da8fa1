import { defineApp, endpoint } from 'penstock';

function compute({ params }) {
  const end = performance.now() + Number(params.ms);
  while (performance.now() < end);
  return { done: true };
}

export default defineApp({ endpoints: [endpoint({ method: 'GET', url: '/compute/{ms}', process: compute })] });
