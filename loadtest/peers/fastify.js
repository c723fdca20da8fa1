// Settings: NODE_ENV=production, one process, a response schema for its compiled serializer, and no logger.
import Fastify from 'fastify';
import { compute } from '../apps/work.mjs';

const schema = { response: { 200: { type: 'object', properties: { hello: { type: 'string' } } } } };
const app = Fastify();
app.get('/hello/:name', { schema }, ({ params }) => ({ hello: params.name }));
app.get('/compute/:ms', ({ params }) => compute(Number(params.ms)));
console.log(`ready on ${await app.listen({ host: '127.0.0.1', port: 0 })}`);
