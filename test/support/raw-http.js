import { once } from 'node:events';
import net from 'node:net';
import { until } from './wait.js';

/** A connection on which a test writes exactly the bytes that it means. */
export async function rawConnection(t, port) {
  const socket = net.connect(port, '127.0.0.1');
  t.teardown(() => socket.destroy());
  const connection = {
    socket,
    text: '',
    closed: new Promise((resolve) => socket.on('close', resolve)),
    write: (text) => socket.write(text, 'latin1'),
    received: (pattern) => until(() => pattern.exec(connection.text), `${pattern} on the connection`),
  };
  socket.on('data', (bytes) => (connection.text += bytes.toString('latin1')));
  socket.on('error', () => undefined);
  await once(socket, 'connect');
  return connection;
}
