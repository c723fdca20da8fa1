// Commits the batches in its argument, and dies before it could acknowledge them.
import { createDatabaseAppender } from '#services/log-sink/appenders/database/database.js';

const { url, folders, batches } = JSON.parse(process.argv[2]);
const appender = createDatabaseAppender('db', { url, insertHeaders: false }, folders);
await appender.open();
await appender.append(batches);
process.kill(process.pid, 'SIGKILL');
