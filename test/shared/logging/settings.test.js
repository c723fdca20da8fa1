import test from 'ava';
import { accessNeedsOf } from '#shared/logging/access-needs.js';
import { loggingSchema } from '#shared/logging/settings.js';

test('without a section, everything goes to the database, and application events to the console too', (t) => {
  t.deepEqual(loggingSchema.parse(undefined), {
    appenders: { db: { type: 'database', insertHeaders: false }, out: { type: 'console' } },
    access: ['db'],
    root: { level: 'INFO', appenders: ['db', 'out'] },
    loggers: {},
  });
});

test('a partial section keeps the other defaults', (t) => {
  t.like(loggingSchema.parse({ root: { level: 'Debug' } }), {
    access: ['db'],
    root: { level: 'DEBUG', appenders: ['db', 'out'] },
  });
  t.like(loggingSchema.parse({ appenders: { main: { type: 'database' } } }), {
    access: ['main'],
    root: { appenders: ['main'] },
  });
});

for (const [input, path, message] of [
  [{ access: ['db', 'file'] }, 'access.1', /no appender named "file"/],
  [{ root: { appenders: ['toString'] } }, 'root.appenders.0', /no appender named/],
  [{ root: { level: 'loud' } }, 'root.level', /TRACE.*DEBUG/],
  [{ appenders: { a: {} } }, 'appenders.a.type', /needs a type: database, console/],
  [{ appenders: { a: { type: 'console', pattern: '%mesage' } } }, 'appenders.a.pattern', /did you mean "%message"/],
  [{ appenders: { a: { type: 'console', layout: '%(' } } }, 'appenders.a.layout', /not closed/],
  [
    { appenders: { b: { type: 'console', dialect: 'nginx', pattern: '$stauts' } } },
    'appenders.b.pattern',
    /"\$status"/,
  ],
  [{ appenders: { a: { type: 'console', timeZone: 'Asia/Tokio' } } }, 'appenders.a.timeZone', /Asia\/Tokyo/],
  [{ appenders: { a: { type: 'console', when: { status: '499-400' } } } }, 'appenders.a.when.status.0', /5xx/],
  [{ appenders: { a: { type: 'console', filters: [{}] } } }, 'appenders.a.filters.0', /exactly one of/],
  [{ loggers: { shop: { appenders: ['x'] } } }, 'loggers.shop.appenders.0', /no appender named/],
  [
    { appenders: { a: { type: 'database', url: 'oracle://u:secret@h/d' } } },
    'appenders.a.url',
    /^(?!.*secret).*sqlite:/,
  ],
  [{ appenders: { 'a.b': { type: 'console' } } }, 'appenders.a.b', /letters, digits/],
  [{ root: { levle: 'info' } }, 'root', /levle/],
]) {
  test(`a mistake at ${path} is named`, (t) => {
    const [issue] = loggingSchema.safeParse(input).error.issues;
    t.is(issue.path.join('.'), path);
    t.regex(issue.message, message);
  });
}

test('a pattern is for the kind of event that its appender takes', (t) => {
  const { appenders, access, root } = loggingSchema.parse({
    appenders: { hits: { type: 'console', pattern: '%h %s' }, out: { type: 'console', pattern: '%m%n' } },
    access: ['hits'],
  });
  t.like(appenders, { hits: { dialect: 'tomcat', pattern: '%h %s' }, out: { pattern: undefined, layout: '%m%n' } });
  t.deepEqual([access, root.appenders], [['hits'], ['out']]);
});

test("access events carry what a socket's JSON lines print", async (t) => {
  const needs = await accessNeedsOf(loggingSchema.parse({ appenders: { tcp: { type: 'socket', port: 4560 } } }));
  t.like(needs, { fields: ['logFields'], requestHeaders: ['referer', 'user-agent'] });
});

test("caller data is recorded if a layout prints it, and a mail's subject is one", (t) => {
  const callerData = (appender) => loggingSchema.parse({ appenders: { a: appender } }).callerData;
  const mail = { type: 'smtp', from: 'a@example.com', to: 'b@example.com' };
  t.true(callerData({ type: 'console', layout: '%line' }));
  t.true(callerData({ ...mail, subject: '%file: %m' }));
  t.is(callerData(mail), undefined);
});
