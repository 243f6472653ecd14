import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Turns } from '../../../lib/connectors/kafka/turns.ts';
import { weighted } from '../../support/onnx.ts';
import { load, pipeline, source } from '../../support/project.ts';
import { freePort } from '../tethered.ts';
import { csvOf, group, numbered, pushing, pushingFiles, rowsIn } from './topic.ts';

const SPEND = { id: 'long', seen: 'date', n: 'double' };
const spendOf = (...rows) => `id,seen,n\n${rows.map(([id, day, n]) => `${id},2026-03-0${day},${n}`).join('\n')}\n`;
const pushIn = (runs) => runs.find(({ pipeline }) => pipeline === 'push');

const featureTable = [
  source('spend', SPEND),
  pipeline(
    'spend_load',
    { spend: { source: 'spend' } },
    [],
    [{ features: { name: 'service.spend', keys: ['id'], timestamp: 'seen' } }],
  ),
];
const tiers = load('tiers', { id: 'int', tier: 'string' }, { table: { mode: 'overwrite' } });
const spendGroup = group('spend', 'FP64', ['n'], { default: -1 });
const bothGroups = [spendGroup, group('tier', 'String', ['tier'], { from: 'tiers', default: 'none' })];

export function changes(shared) {
  test("the store gets a feature table's own defaults, and a row from the future brings a warning", async () => {
    const adding = (kafka) => [
      featureTable[0],
      pipeline(
        'spend_load',
        { spend: { source: 'spend' } },
        [{ derive: { z: 'n' } }],
        [{ features: { ...featureTable[1].targets[0].features, defaults: { z: 42 } } }, ...kafka],
      ),
    ];
    const groups = [group('spend', 'FP64', ['z'], { default: -1 })];
    let target = {};
    const { project, messages } = await pushing(shared.broker, (kafka) => {
      target = kafka({ groups });
      return featureTable;
    });
    await project.load('spend/1.csv', spendOf([1, 1, 5]));
    project.define(adding([target]));
    const runs = await project.drop('spend/2.csv', 'id,seen,n\n2,2026-03-01,\n3,2999-01-01,7\n');
    expect(runs.at(-1).warnings).toContainEqual(expect.stringContaining('1 row dated in the future'));
    expect(rowsIn(await messages())).toEqual(['2=42', '3=7']);
    project.define([...adding([]), pipeline('push', { spend: { table: 'service.spend' } }, [], [target])]);
    await project.json('run', 'push');
    expect(rowsIn(await messages())).toEqual(['1=42', '2=42', '3=7']);
  });

  test('groups from several tables are joined on the keys, outer, and a filter leaves groups out', async () => {
    const inputs = { spend: { table: 'service.spend' }, tiers: { table: 'staging.tiers' } };
    const mixed = group(
      'mixed',
      'Int64',
      [
        { label: 'a', column: 'n' },
        { label: 'b', column: 'id', from: 'tiers' },
      ],
      { default: 0 },
    );
    const more = {
      groups: [...bothGroups, group('out', 'Uint8', ['n']), mixed],
      onlyGroups: ['mixed', 'spend', 'tier'],
    };
    const { project, messages } = await pushing(shared.broker, (kafka) => [
      ...featureTable,
      ...tiers,
      pipeline('push', inputs, [], [kafka(more)]),
    ]);
    await project.load('tiers/1.csv', 'id,tier\n2,gold\n3,tin\n');
    const run = pushIn(await project.drop('spend/1.csv', spendOf([1, 2, 500], [1, 1, 400], [2, 1, 7])));
    expect(run.targets).toMatchObject([{ kind: 'kafka', rows: 3, changes: { passedOver: 1 } }]);
    const found = await messages();
    expect(found[0].groups).toEqual([
      ['spend', ['n']],
      ['tier', ['tier']],
      ['mixed', ['a', 'b']],
    ]);
    expect(rowsIn(found)).toEqual(['1=500,none,500,0', '2=7,gold,7,2', '3=-1,tin,0,3']);

    // With nothing to remember, a run by name sends all again.
    await project.json('run', 'push');
    expect(rowsIn(await messages())).toHaveLength(3);
    expect(project.files('restricted/t/pushed')).toEqual({});
  });

  test('an increment pushes only what changed, and never an older row', async () => {
    const inputs = { spend: { table: 'service.spend', incremental: true }, tiers: { table: 'staging.tiers' } };
    const { project, sent } = await pushing(shared.broker, (kafka) => [
      ...featureTable,
      ...tiers,
      pipeline('push', inputs, [], [kafka({ groups: bothGroups })]),
    ]);
    let files = 0;
    const drop = async (...rows) => pushIn(await project.drop(`spend/${++files}.csv`, spendOf(...rows)));
    await project.load('tiers/1.csv', 'id,tier\n1,gold\n2,tin\n9,lead\n');
    await drop([1, 5, 15], [2, 5, 25], [3, 5, 35]);
    expect(await sent()).toEqual(['1=15,gold', '2=25,tin', '3=35,none', '9=-1,lead']);

    // A late row, one that the merge rewrites as it was, and a newer one.
    const run = await drop([1, 4, 14], [2, 5, 25], [3, 6, 36]);
    expect(run.rows).toMatchObject({ read: 3, written: 1 });
    expect(run.warnings).toEqual([expect.stringContaining('1 row of "spend" did not replace a newer one')]);
    expect(await sent()).toEqual(['3=36,none']);

    // The second table changes one key and loses another, whose spend must stay.
    await project.load('tiers/2.csv', 'id,tier\n1,platinum\n9,lead\n');
    expect(await sent()).toEqual(['1=15,platinum', '2=25,none']);

    const dataFiles = () => project.metadata('service', 'spend').snapshots.at(-1).summary['total-data-files'];
    for (const day of [1, 2, 3]) await drop([2, day, day]);
    await project.json('maintain');
    expect(dataFiles()).toBe('1');
    await project.json('run', 'push');
    expect(await sent()).toEqual([]);
    const [before] = await project.json('snapshots', 't.service.spend');
    expect((await drop([2, 5, 26], [1, 9, 19])).rows.read).toBe(2);
    expect(await sent()).toEqual(['1=19,platinum', '2=26,none']);

    // The newer rows are no longer true.
    await project.json('rollback', 't.service.spend', '--to', before.snapshotId);
    await project.json('run', 'push');
    expect(await sent()).toEqual(['1=15,platinum', '2=25,none']);

    await project.json('run', 'push', '--full-refresh');
    expect(await sent()).toEqual(['1=15,platinum', '2=25,none', '3=36,none', '9=-1,lead']);

    // Without its memory, an increment would give the other keys their default.
    rmSync(join(project.lake, 'restricted/t/pushed'), { recursive: true });
    await drop([3, 1, 31]);
    expect(await sent()).toEqual(['1=15,platinum', '2=25,none', '3=36,none', '9=-1,lead']);
    expect(Object.keys(project.files('restricted/t/pushed'))).toHaveLength(3);
  });

  test('a file keeps the features of keys that it lacks, and one that loads late overwrites nothing', async () => {
    const inputs = { a: { source: 'a' }, tiers: { table: 'staging.tiers' } };
    const groups = (type) => [group('g', type, ['n'], { default: -1 }), bothGroups[1]];
    const define = (type) => (kafka) => [
      source('a', { id: 'long', n: 'int' }),
      ...tiers,
      pipeline('push', inputs, [], [kafka({ groups: groups(type) })]),
    ];
    const { project, kafka, sent } = await pushing(shared.broker, define('Int8'));
    await project.load('tiers/1.csv', 'id,tier\n1,gold\n2,tin\n');
    await project.load(
      'a/1.csv',
      csvOf([
        [1, 10],
        [2, 20],
      ]),
    );
    expect(await sent()).toEqual(['1=10,gold', '2=20,tin']);

    expect(
      await project.drop(
        'a/2.csv',
        csvOf([
          [1, 11],
          [3, 300],
        ]),
      ),
    ).toMatchObject([{ status: 'failed' }]);
    await project.load('a/3.csv', csvOf([[1, 12]]));
    expect(await sent()).toEqual(['1=12,gold']);
    project.define(define('Int16')(kafka));
    await project.json('run', 'push');
    expect(await sent()).toEqual(['1=12,gold', '2=20,tin', '3=300,none']);
  });

  test('what a failed push may have sent is put right, though the table has gone back meanwhile', async () => {
    const inputs = { a: { table: 'staging.a', incremental: true } };
    const { project, sent } = await pushing(shared.broker, (kafka) => [
      ...load('a', { id: 'long', n: 'int' }, { table: { mode: 'merge', keys: ['id'] } }),
      pipeline('push', inputs, [], [kafka({ groups: [group('g', 'Int32', ['n'])], retries: 0 })]),
    ]);
    await project.load(
      'a/1.csv',
      csvOf([
        [1, 10],
        [2, 20],
      ]),
    );
    await sent();
    project.env.HEADRACE_SECRET_STORE = `127.0.0.1:${await freePort()}`;
    expect(pushIn(await project.drop('a/2.csv', csvOf([[1, 11]]))).error).toContain('could not be reached');
    project.env.HEADRACE_SECRET_STORE = shared.broker.plain;
    await project.load('a/3.csv', csvOf([[1, 10]]));
    expect(await sent()).toEqual(['1=10']);
  });

  test('a backfill pushes its dates in order, and leaves newer values', async () => {
    const inputs = { spend: { table: 'staging.spend', where: 'seen = :runDate' } };
    const { project, messages } = await pushing(shared.broker, (kafka) => [
      ...load('spend', SPEND),
      pipeline('push', inputs, [], [kafka({ groups: [spendGroup] })], { trigger: 'manual' }),
    ]);
    await project.load('spend/1.csv', spendOf([1, 1, 11], [1, 2, 12], [1, 3, 13], [2, 1, 21], [2, 4, 24]));
    await project.json('run', 'push', '--param', 'runDate=2026-03-04');
    const { stderr, code } = await project.cli('backfill', 'push', '--from', '2026-03-01', '--to', '2026-03-03');
    expect([code, stderr]).toEqual([0, expect.stringContaining('one at a time, in order')]);
    expect((await messages()).map((each) => String(rowsIn([each])))).toEqual(['2=24', '1=11', '1=12', '1=13']);

    await project.json('run', 'push', '--param', 'runDate=2026-03-01', '--full-refresh');
    expect(rowsIn(await messages())).toEqual(['1=11', '2=21']);
  });

  test('predictions for an earlier time leave the later ones', async () => {
    const lookup = { featureLookup: { table: 'service.spend', asOf: 'seen' } };
    const labels = { sql: 'select id, seen, 1.5 as next from spend' };
    const spend = { spend: { table: 'service.spend' } };
    const { project, sent } = await pushing(shared.broker, (kafka) => [
      ...featureTable,
      pipeline(
        'train',
        spend,
        [labels, lookup],
        [{ trainingSet: { name: 'm', label: 'next', exclude: ['id', 'seen'] } }],
      ),
      pipeline(
        'push',
        spend,
        [{ sql: 'select distinct id from spend' }, { score: { model: 'm' } }],
        [kafka({ groups: [group('g', 'FP64', ['prediction'])] })],
        { trigger: 'manual' },
      ),
    ]);
    await project.load('spend/1.csv', spendOf([1, 1, 11], [1, 3, 13]));
    await project.json('models', 'log', 'm', '--file', project.write('m.onnx', weighted([2])), '--training-set', 'm');
    for (const time of ['03T10', '03T09', '02T10'])
      await project.json('run', 'push', '--param', `runTime=2026-03-${time}:00:00Z`);
    expect(await sent()).toEqual(['1=26']);
  });

  test("a slower run's older version of a table does not replace a newer, and a type that changes loses no rank", async () => {
    const inputs = { spend: { source: 'spend' }, tiers: { table: 'staging.tiers' } };
    const define = (types) => (kafka) => [
      source('spend', { ...SPEND, ...types }),
      ...tiers,
      pipeline('push', inputs, [], [kafka({ groups: bothGroups, orderBy: 'seen' })]),
    ];
    const { project, kafka, sent } = await pushing(shared.broker, define());
    await project.load('tiers/1.csv', 'id,tier\n7,tin\n');
    const { take } = Turns.prototype;
    vi.spyOn(Turns.prototype, 'take').mockImplementationOnce(async function (work) {
      await project.load('tiers/2.csv', 'id,tier\n7,gold\n');
      await project.load('spend/2.csv', spendOf([2, 5, 25]));
      return take.call(this, work);
    });
    onTestFinished(() => vi.restoreAllMocks());
    await project.load('spend/1.csv', spendOf([1, 5, 15]));
    expect(await sent()).toEqual(['1=15,none', '2=25,none', '7=-1,gold']);

    project.define(define({ seen: 'timestamp' })(kafka));
    await project.load('spend/3.csv', 'id,seen,n\n1,2026-03-04T00:00:00Z,14\n');
    project.define(define({ seen: 'string' })(kafka));
    expect(pushIn(await project.drop('spend/4.csv', spendOf([1, 3, 13]))).error).toContain(
      '"seen" was timestamp in the rows pushed so far',
    );
    expect(await sent()).toEqual([]);
  });

  test('a push waits for one that is under way, and not for one whose process has died', async () => {
    const { broker } = shared;
    const { project, messages } = await pushingFiles(broker, { maxMessageBytes: 200, writers: 1 });
    const fileOf = (n) => csvOf(numbered(300).map(([id]) => [id, n]));
    const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });
    const remembered = () => Object.keys(project.files('restricted/t/pushed'));
    const valuesSent = async () =>
      (await messages()).flatMap(({ rows }) => rows.map(({ values }) => values[0].int32_values[0]));
    onTestFinished(() => broker.signal('SIGCONT'));

    broker.signal('SIGSTOP');
    const first = project.load('a/1.csv', fileOf(1));
    await until(() => expect(remembered()).toHaveLength(2));
    const second = project.load('a/2.csv', fileOf(2));
    await until(() => expect(project.metadata('staging', 'a').snapshots).toHaveLength(2));
    broker.signal('SIGCONT');
    await Promise.all([first, second]);
    expect(await valuesSent()).toEqual([...Array(300).fill(1), ...Array(300).fill(2)]);

    const before = remembered();
    broker.signal('SIGSTOP');
    const doomed = project.spawn(['drop', project.write('3.csv', fileOf(3)), '--to', 't/a/']);
    await until(() => expect(remembered()).not.toContain(before[0]));
    doomed.child.kill('SIGKILL');
    await doomed;
    broker.signal('SIGCONT');
    await project.json('run');
    expect(await valuesSent()).toEqual(Array(300).fill(3));
  });
}
