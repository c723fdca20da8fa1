import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import Ajv from 'ajv';
import test from 'ava';
import { parse } from 'yaml';

const validate = new Ajv().compile(createRequire(import.meta.url)('penstock/penstock.schema.json'));

const ACCEPTED = {
  'the example': readFileSync(new URL('../../../deploy/example/penstock.yaml', import.meta.url), 'utf8'),
  'every section': `
    app: ./app.ts
    limits: { maxParameterCount: 1000, maxPartHeaderSize: 512, maxBodySize: 32MiB }
    pools:
      default: { threads: 2, timeout: 30s }
      reports: { paths: [/reports/*], threads: 1, timeout: 5m }
    valves:
      - remoteIp: { protocolHeader: X-Forwarded-Proto }
      - rewrite: { file: rewrite.config }
      - { cors: { origins: 'https://example.com', hosts: example.com }, paths: [/api/*] }
      - encoding: UTF-8
      - session:
      - auth: { form: true }
      - tenant
      - stamp: { header: X-Served-By }
    logging:
      appenders:
        db: { type: database, url: '\${DATABASE_URL:-sqlite:logs.db}', when: { status: 5xx } }
        file: { type: file, file: logs/access.log, dialect: nginx, pattern: '$status' }
        own: { type: webhook, channel: ops }
      access: [db, file]
      root: { level: info, appenders: db }
      loggers: { shop.orders: debug }`,
  'variables and empty keys': `{ pools: { default: { threads: '\${THREADS}' } }, allowEncodedSlash: '\${A}', limits: }`,
  includes: 'include: [base.yaml, { first: [a.yaml, b.yaml], optional: true }]',
  'a profile that gives only part':
    'profiles: { prod: { include: prod.yaml, pools: { reports: { threads: 4 } }, logging: { appenders: { db: { url: x } } } } }',
};

for (const [name, text] of Object.entries(ACCEPTED)) {
  test(`the schema accepts ${name}`, (t) => t.true(validate(parse(text)), JSON.stringify(validate.errors)));
}

/** The right word, then the wrong one. */
const MISTAKES = [
  '<valves|vlaves>: []',
  'limits: { <maxBodySize|maxBodySise>: 1MiB }',
  'pools: { slow: { <threads|treads>: 1 } }',
  'pools: { default: { threads: <2|many> } }',
  'valves: [{ remoteIp: { <protocolHeader|protocolHaeder>: X } }]',
  'valves: [{ rewrite: { <file|fille>: a } }]',
  'logging: { appenders: { a: { type: file, <file|fiel>: a.log } } }',
  'logging: { root: { level: <Warn|loud> } }',
  'profiles: { prod: { <limits|limts>: {} } }',
  'include: { file: a.yaml, <optional|optinal>: true }',
];

for (const template of MISTAKES) {
  const [right, wrong] = ['$1', '$2'].map((choice) => template.replace(/<(.*)\|(.*)>/, choice));
  test(`the schema refuses ${wrong}`, (t) => {
    t.true(validate(parse(right)));
    t.false(validate(parse(wrong)));
  });
}
