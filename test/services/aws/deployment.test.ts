// One deployment serves all these, in this order: each group goes on from the lake that those before it left.

import { afterAll, beforeAll, describe } from 'vitest';
import { startProvider } from '../../support/provider.ts';
import { api } from './deployed/api.ts';
import { burst } from './deployed/burst.ts';
import { commands } from './deployed/commands.ts';
import { databases } from './deployed/databases.ts';
import { Deployment } from './deployed/deployment.ts';
import { events } from './deployed/events.ts';
import { evidence } from './deployed/evidence.ts';
import { faults } from './deployed/faults.ts';
import { messy } from './deployed/messy.ts';
import { parity } from './deployed/parity.ts';
import { scoring } from './deployed/scoring.ts';
import { sweeps } from './deployed/sweeps.ts';
import { upkeep } from './deployed/upkeep.ts';

const deployed = new Deployment();
beforeAll(async () => {
  deployed.provider = await startProvider();
  await deployed.start();
  await deployed.addLocal();
});
afterAll(() => Promise.all([deployed.stop(), deployed.provider.stop()]));

describe('beside a local run', () => parity(deployed));
describe('events', () => events(deployed));
describe('messy files', () => messy(deployed));
describe('faults', () => faults(deployed));
describe('schedules and sweeps', () => sweeps(deployed));
describe('databases', () => databases(deployed));
describe('scoring', () => scoring(deployed));
describe('the API', () => api(deployed));
describe('the command line', () => commands(deployed));
describe('200 files at once', () => burst(deployed));
describe('upkeep', () => upkeep(deployed));
describe('permissions, logs and metrics', () => evidence(deployed));
