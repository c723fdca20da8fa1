import { isMapping } from './tree.ts';

const SERVER = /^(?:jdbc:)?(postgres(?:ql)?|mysql|mariadb):(?:\/\/([^/?]*)\/?)?([^?]*)(?:\?(.*))?$/is;

/** Connector/J's modes that refuse a plain connection. */
const MYSQL_TLS = /^(required|verify[-_]\w+|trust)$/i;

/**
 * Turns a DBAppender's `url: { jdbc, user, password }` into the URL of a database appender. Each member does this for
 * itself, as any of the three may come from its environment.
 */
export function fromJdbc(connection: unknown): unknown {
  if (!isMapping(connection) || typeof connection.jdbc !== 'string') return connection;
  const [, scheme, host, database = '', query] = SERVER.exec(connection.jdbc.trim()) ?? [];
  if (!scheme) return connection.jdbc.trim().replace(/^jdbc:(sqlite:)(?:file:)?([^?]*).*/is, '$1$2');

  const given = new Map([...new URLSearchParams(query)].map(([name, value]) => [name.toLowerCase(), value]));
  const [user, password] = ['user', 'password'].map((key) => {
    const value = connection[key];
    return encodeURIComponent(Buffer.from(typeof value === 'string' ? value : (given.get(key) ?? '')).toString());
  });
  const login = user || password ? `${String(user)}${password ? `:${password}` : ''}@` : '';
  const options = new URLSearchParams(/^p/i.test(scheme) ? postgresOptions(given) : mysqlOptions(given)).toString();
  return `${scheme.toLowerCase()}://${login}${host || 'localhost'}/${database}${options && `?${options}`}`;
}

/** Only what decides where rows go, and how safely: the rest tunes a Java driver. */
function postgresOptions(given: Map<string, string>): [string, string][] {
  const options = [...given].filter(([name]) => /^ssl(mode|cert|key|rootcert)$/.test(name));
  if (given.has('ssl') && given.get('ssl') !== 'false' && !given.has('sslmode'))
    options.push(['sslmode', 'verify-full']);
  const schema = given.get('currentschema');
  if (schema) options.push(['options', `-c search_path=${schema}`]);
  return options;
}

function mysqlOptions(given: Map<string, string>): [string, string][] {
  const isAsked = given.get('usessl') === 'true' || given.get('requiressl') === 'true';
  return isAsked || MYSQL_TLS.test(given.get('sslmode') ?? '') ? [['ssl', '{"rejectUnauthorized":true}']] : [];
}
