// The access log of Adobe's image server: Tomcat's, with values that never hold a space.
import { compileJavaDate } from '../pattern/java-date.ts';
import { escapeAem, escapeTomcat } from './escapes.ts';
import { detail } from './field.ts';
import { requestLine } from './fields.ts';
import { dated, duration, end, inUnit } from './times.ts';
import { tomcatLike, TOMCAT_TOKENS } from './tomcat.ts';

export const aem = tomcatLike(
  {
    ...TOMCAT_TOKENS,
    D: inUnit(duration, 'ms'),
    G: (_, timeZone) => dated(end, compileJavaDate('yyyy-MM-dd HH:mm:ss.SSS Z', timeZone)),
    O: detail('requestsInProgress'),
    R: { ...requestLine },
  },
  // `%r` is the request line as sent; `%R`, a copy of the field, is encoded like any other value.
  (field) => (field === requestLine ? escapeTomcat : escapeAem),
);
