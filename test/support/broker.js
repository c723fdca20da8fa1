import { Broker } from '#services/cli/broker/broker.js';
import { tempFolder } from './folder.js';

/** A real nats-server with an empty store, stopped after the test. It keeps its `url` over `stop()` and `start()`. */
export async function startBroker(t) {
  const broker = new Broker({ dataDir: tempFolder(t) });
  t.teardown(() => broker.stop());
  await broker.start();
  return broker;
}
