// Settings: NODE_ENV=production, the NATS transporter and the default JSON serializer. No logger, metrics or tracing.
// One alias with mappingPolicy "restrict", and no body parser. It keeps no access log.
import { ServiceBroker } from 'moleculer';
import ApiGateway from 'moleculer-web';

const [role, transporter] = process.argv.slice(2);
const broker = new ServiceBroker({ nodeID: role, transporter, logger: false });

if (role === 'service') {
  broker.createService({ name: 'greeter', actions: { hello: ({ params }) => ({ hello: params.name }) } });
  await broker.start();
  console.log('ready on NATS');
} else {
  const route = { aliases: { 'GET hello/:name': 'greeter.hello' }, mappingPolicy: 'restrict', bodyParsers: false };
  const settings = { ip: '127.0.0.1', port: '0', routes: [{ path: '/', logging: false, ...route }] };
  const gateway = broker.createService({ name: 'api', mixins: [ApiGateway], settings });
  await broker.start();
  await broker.waitForServices('greeter', 0, 50);
  console.log(`ready on http://127.0.0.1:${gateway.server.address().port}`);
}
