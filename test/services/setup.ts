import { ensureEngines } from './engines/install.mjs';
import { lendEngines } from './engines/sharing.ts';
import { launchSpark } from './engines/spark-server.ts';
import { launchTrino } from './engines/trino-server.ts';
import { ensureChromium } from './portal/install.mjs';
import { ensurePython } from './python.mjs';
import { ensureServers } from './servers/install.mjs';

export async function setup() {
  ensurePython();
  ensureServers();
  ensureChromium();
  await ensureEngines();
  return lendEngines({ trino: launchTrino, spark: launchSpark });
}
