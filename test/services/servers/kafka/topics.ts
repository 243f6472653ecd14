// Makes and reads topics by single requests, since a consumer would first have the broker set up its groups.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Connection, createTopicsV7, deleteTopicsV6, fetchV12, listOffsetsV7, metadataV12 } from '@platformatic/kafka';

const NO_REPLICA = -1;

export function topicsAt(port) {
  async function ask({ api }, ...args) {
    const connection = new Connection('test').on('error', () => {});
    try {
      await connection.connect('127.0.0.1', port);
      return await api.async(connection, ...args);
    } finally {
      connection.socket?.destroy();
    }
  }

  /** How many messages each partition has. It fails until each has its leader. */
  async function ends(name) {
    const [{ partitions: all }] = (await ask(metadataV12, [name], false)).topics;
    const partitions = all.map(({ partitionIndex }) => ({ partitionIndex, currentLeaderEpoch: -1, timestamp: -1n }));
    const [topic] = (await ask(listOffsetsV7, NO_REPLICA, 0, [{ name, partitions }])).topics;
    return topic.partitions.sort((a, b) => a.partitionIndex - b.partitionIndex).map(({ offset }) => offset);
  }

  async function untilLed(name) {
    for (let tries = 0; ; tries++) {
      try {
        return await ends(name);
      } catch (error) {
        if (tries === 1000) throw error;
        await sleep(30);
      }
    }
  }

  return {
    isServing: async () => (await ask(metadataV12, [], false)).brokers.length > 0,
    topicNames: async () => (await ask(metadataV12, null, false)).topics.map(({ name }) => name),
    removeTopic: (name) => ask(deleteTopicsV6, [{ name }], 30_000),
    countMessages: async (name) => Number((await untilLed(name)).reduce((sum, end) => sum + end)),

    async newTopic(numPartitions = 1, settings = {}, name = `topic-${randomBytes(4).toString('hex')}`) {
      const configs = Object.entries(settings).map(([key, value]) => ({ name: key, value: String(value) }));
      await ask(
        createTopicsV7,
        [{ name, numPartitions, replicationFactor: 1, assignments: [], configs }],
        30_000,
        false,
      );
      await untilLed(name);
      return name;
    },

    /** Each as `{ partition, key, headers, value, codec }`, by partition and then in order. */
    async *messagesIn(topic) {
      for (const [partition, end] of (await untilLed(topic)).entries()) {
        for (let fetchOffset = 0n; fetchOffset < end; ) {
          const wanted = {
            partition,
            currentLeaderEpoch: -1,
            fetchOffset,
            lastFetchedEpoch: -1,
            partitionMaxBytes: 2 ** 23,
          };
          const asked = [{ topic, topicId: topic, partitions: [wanted] }];
          const { responses } = await ask(fetchV12, 0, 0, 2 ** 23, 0, 0, -1, asked, [], '');
          for (const { records, attributes } of responses[0].partitions[0].records) {
            for (const { key, headers, value } of records)
              yield { partition, key, headers, value, codec: attributes & 7 };
            fetchOffset += BigInt(records.length);
          }
        }
      }
    },
  };
}
