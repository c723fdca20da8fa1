// Settings: NODE_ENV=production, the Fastify adapter that Nest's performance guide recommends, and the NATS transport
// with a queue group. No logger, and no access log. Decorators are applied by hand, to need no compiler.
import 'reflect-metadata';
import { Controller, Get, Module, Param } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { FastifyAdapter } from '@nestjs/platform-fastify';

const [role, url] = process.argv.slice(2);
const nats = { transport: Transport.NATS, options: { servers: [url], queue: 'greeters' } };

function moduleOf(hello, route, parameter) {
  class Greeter {}
  class Root {}
  Greeter.prototype.hello = hello;
  parameter?.(Greeter.prototype, 'hello', 0);
  route(Greeter.prototype, 'hello', { value: hello });
  Controller()(Greeter);
  Module({ controllers: [Greeter] })(Root);
  return Root;
}

if (role === 'service') {
  const root = moduleOf((name) => ({ hello: name }), MessagePattern('hello'));
  await (await NestFactory.createMicroservice(root, { ...nats, logger: false })).listen();
  console.log('ready on NATS');
} else {
  const client = ClientProxyFactory.create(nats);
  await client.connect();
  const root = moduleOf((name) => client.send('hello', name), Get('hello/:name'), Param('name'));
  const app = await NestFactory.create(root, new FastifyAdapter(), { logger: false });
  await app.listen(0, '127.0.0.1');
  console.log(`ready on ${await app.getUrl()}`);
}
