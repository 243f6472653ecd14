import { expect, test } from 'vitest';
import { echo, weighted } from '../../../support/onnx.ts';

const SCORER = 'headrace-dev-bank-scorer';

export function scoring(deployed) {
  const invocations = () => deployed.aws.calls.filter(({ functionName }) => functionName === SCORER);
  const rightAmong = async (rows) => {
    expect(await deployed.json('run', 'member_scores', '--param', `below=${rows}`)).toMatchObject([{ error: null }]);
    return deployed.rows(
      'select count(*) from bank.service.member_scores where prediction = 2 * member and kind_prediction = tag',
    );
  };

  test('the worker scores a few keys itself', async () => {
    await deployed.upload('bank/members/all.csv', 'count\n51000\n');
    await deployed.settled();
    await deployed.json('run', 'member_training');
    for (const [name, bytes] of Object.entries({ amounts: weighted([4]), kinds: echo({ tag: 'string' }) })) {
      const file = deployed.write(`${name}.onnx`, bytes);
      expect(await deployed.json('models', 'log', name, '--file', file, '--training-set', name)).toMatchObject([
        { version: 1 },
      ]);
    }
    expect(await rightAmong(1000)).toEqual([['1000']]);
    expect(invocations()).toEqual([]);
  });

  test('many are split across Lambdas, a batch too large for one invocation is halved, and a lost reply is asked for again', async () => {
    const lost = deployed.aws.failWhen(({ service }) => service === 'lambda', 'lose-reply');
    expect(await rightAmong(51_000)).toEqual([['51000']]);
    await lost;
    // Two batches for each model, one of them in halves, and the retry.
    expect(invocations()).toHaveLength(6);
  });
}
