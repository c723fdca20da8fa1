import test from 'ava';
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
  [{ loggers: { shop: 'loud' } }, 'loggers.shop', /TRACE.*DEBUG/],
  [{ appenders: { a: { type: 'pigeon' } } }, 'appenders.a.type', /database or console/],
  [{ appenders: { a: { type: 'database', url: 'postgres://u:secret@h/d' } } }, 'appenders.a.url', /sqlite:PATH$/],
  [{ appenders: { 'a.b': { type: 'console' } } }, 'appenders.a.b', /letters, digits/],
  [{ root: { levle: 'info' } }, 'root', /levle/],
]) {
  test(`a mistake at ${path} is named`, (t) => {
    const [issue] = loggingSchema.safeParse(input).error.issues;
    t.is(issue.path.join('.'), path);
    t.regex(issue.message, message);
  });
}
