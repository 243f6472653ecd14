// One broker serves all these. The last group stops it.
import { afterAll, beforeAll, describe } from 'vitest';
import { startKafka } from '../servers/kafka/broker.ts';
import { changes } from './changes.ts';
import { connecting } from './connecting.ts';
import { messages } from './messages.ts';
import { metadata } from './metadata.ts';

const shared = {};
beforeAll(async () => {
  shared.broker = await startKafka();
});
afterAll(() => shared.broker?.stop());

describe('messages', () => messages(shared));
describe('which rows are sent', () => changes(shared));
describe('the metadata endpoint', () => metadata(shared));
describe('connecting', () => connecting(shared));
