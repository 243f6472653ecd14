import { describe, expect, test } from 'vitest';
import { applied, refused, stepsProject } from '../support/steps.ts';

const a = 'id:int,team:string,score:int\n1,red,5\n2,blue,\n3,red,9\n4,,5\n5,blue,5\n6,red,9';
const ids = async (step) => (await applied({ a }, [step])).slice(1).map((line) => Number.parseInt(line, 10));

describe('select', () => {
  test('chooses, renames and casts', async () => {
    const columns = [
      { column: 'n', as: 'amount', type: 'long' },
      'id',
      { column: 'day', type: 'date', format: '%d.%m.%Y' },
    ];
    expect(
      await applied({ a: 'id:int,n:string,day:string,x:int\n1,007,31.01.2026,0' }, [{ select: { columns } }]),
    ).toEqual(['amount,id,day', '7,1,2026-01-31']);
  });

  test('fails on a value that a cast would change, and says where it came from', async () => {
    const { run } = stepsProject({ a: 'n:double\n1\n1.5' }, [{ select: { columns: [{ column: 'n', type: 'int' }] } }]);
    expect((await run()).error).toMatch(
      /Step 1 \(select\): "n" has values that are not an int.*t\/a\/1.csv line 3, n = 1.5/,
    );
  });
});

test('derive adds and replaces columns', async () => {
  const derive = { score: 'score * 2', label: "upper(team) || '!'", one: 1 };
  expect(await applied({ a }, [{ filter: 'id = 1' }, { derive }])).toEqual([
    'id,team,score,label,one',
    '1,red,10,RED!,1',
  ]);
});

test('an expression that fails on a value fails its own step', async () => {
  const { run } = stepsProject({ a }, [{ derive: { n: 'cast(team as int)' } }, { derive: { m: 'n + 1' } }]);
  expect((await run()).error).toMatch(/^Step 1 \(derive\): Conversion Error/);
});

test('filter keeps the rows for which it is true, and the run counts them', async () => {
  const run = await stepsProject({ a }, [{ filter: 'score < 9' }, { filter: 'id > 1' }]).run();
  expect(run.steps).toMatchObject([
    { step: 'filter', rowsIn: 6, rowsOut: 3 },
    { step: 'filter', rowsIn: 3, rowsOut: 2 },
  ]);
});

test.each([
  [{ keys: ['team'] }, [1, 2, 4]],
  [{ keys: ['team'], keep: 'last' }, [4, 5, 6]],
  [{ keys: ['team'], keep: 'latest', by: 'score' }, [4, 5, 6]],
  [{ keys: ['score'], keep: 'latest', by: 'team' }, [1, 2, 6]],
  [{ keys: ['team', 'score'] }, [1, 2, 3, 4, 5]],
  [{}, [1, 2, 3, 4, 5, 6]],
])('deduplicate %j', async (deduplicate, expected) => {
  expect(await ids({ deduplicate })).toEqual(expected);
});

test.each([
  [{ by: 'score' }, [1, 4, 5, 3, 6, 2]],
  [{ by: 'score', direction: 'desc' }, [3, 6, 1, 4, 5, 2]],
  [{ by: 'score', nulls: 'first' }, [2, 1, 4, 5, 3, 6]],
  [{ by: ['team desc nulls first', 'id desc'] }, [4, 6, 3, 1, 5, 2]],
  [{ by: 'id % 3' }, [3, 6, 1, 4, 2, 5]],
])('sort %j breaks ties by line', async (sort, expected) => {
  expect(await ids({ sort })).toEqual(expected);
});

test('an order outlives later steps, and says which row is first', async () => {
  const steps = [{ sort: { by: 'id desc' } }, { deduplicate: { keys: 'team' } }, { select: { columns: ['score'] } }];
  expect(await applied({ a }, [...steps, { derive: { score: 'score + 1' } }])).toEqual(['score', '10', '6', '6']);
});

describe('aggregate', () => {
  const metrics = { n: 'count(*)', total: 'sum(score)' };

  test('groups, with null as a group', async () => {
    expect(await applied({ a }, [{ aggregate: { groupBy: 'team', metrics } }])).toEqual([
      'team,n,total',
      'blue,2,5',
      'red,3,23',
      ',1,5',
    ]);
  });

  test('rolls up', async () => {
    const steps = [
      { filter: "team = 'red'" },
      { aggregate: { groupBy: ['team', 'score'], rollup: true, metrics: { n: 'count(*)' } } },
    ];
    expect(await applied({ a }, steps)).toEqual(['team,score,n', 'red,5,1', 'red,9,2', 'red,,3', ',,3']);
  });

  test.each([
    ['daily', ['day,n', '2026-02-28,1', '2026-03-01,2', '2026-03-02,1']],
    ['weekly', ['week,n', '2026-02-23,3', '2026-03-02,1']],
    ['monthly', ['month,n', '2026-02-01,1', '2026-03-01,3']],
  ])('counts in %s windows of UTC', async (every, expected) => {
    const times = 'seen:timestamp\n2026-03-01T00:30+01:00\n2026-03-01\n2026-03-01T23:59:59\n2026-03-02';
    const aggregate = { window: { column: 'seen', every }, metrics: { n: 'count(*)' } };
    expect(await applied({ a: times }, [{ aggregate }])).toEqual(expected);
  });
});

describe('window', () => {
  const days =
    'k:string,day:date,n:int\na,2026-01-08,8\na,2026-01-01,1\nb,2026-01-02,100\na,2026-01-02,2\na,2026-01-02,4';
  const column = async (window, value) =>
    (await applied({ a: days }, [{ window: { partitionBy: 'k', orderBy: 'day', ...window, columns: { value } } }]))
      .slice(1)
      .map((line) => line.split(',').at(-1));

  test.each([
    [{ rows: 2 }, 'sum(n)', ['12', '1', '100', '3', '6']],
    [{ range: '7 days' }, 'sum(n)', ['14', '1', '100', '7', '7']],
    [{}, 'sum(n)', ['15', '1', '100', '3', '7']],
    [{ orderBy: undefined }, 'sum(n)', ['15', '15', '100', '15', '15']],
    [{}, 'n - lag(n)', ['4', '', '', '1', '2']],
    [{}, 'rank()', ['4', '1', '1', '2', '2']],
    [{ orderBy: 'day desc' }, 'row_number()', ['1', '4', '1', '2', '3']],
  ])('%j gives %s', async (window, value, expected) => {
    expect(await column(window, value)).toEqual(expected);
  });
});

test('"as" keeps the dataset that a step worked on', async () => {
  const steps = [
    { filter: 'id = 1', as: 'one' },
    { derive: { id: 'id * 10' }, from: 'one' },
    { sql: 'select one.id, count(*) as n from one, a group by 1', as: 'both_' },
  ];
  expect(await applied({ a }, steps, { from: 'both_' })).toEqual(['id,n', '10,6']);
});

test.each([
  [{ deduplicate: { keys: 'teem' } }, 'Unknown column "teem". Did you mean "team"?'],
  [{ deduplicate: { keys: 'team', keep: 'latest' } }, 'needs "by"'],
  [{ dedupe: {} }, 'Unknown step "dedupe"'],
  [{ sort: { by: 'scor desc' } }, 'Did you mean "score"?'],
  [{ filter: 'score' }, 'Wrong type'],
  [{ filter: 'team > 1' }, 'Wrong type'],
  [{ filter: 'id = 1', from: 'b' }, 'Unknown dataset "b"'],
  [{ select: { columns: ['id', { column: 'score', as: 'ID' }] } }, 'Duplicate column'],
  [{ select: { columns: [{ column: 'id', type: 'date' }] } }, 'cannot become date'],
  [{ derive: { _line: '1' } }, 'must start with a letter'],
  [{ aggregate: { metrics: { n: 'sum(team)' } } }, 'Wrong type'],
  [{ aggregate: { groupBy: 'team', metrics: { n: 'score' } } }, '"score"'],
  [
    { aggregate: { window: { column: 'id', every: 'daily' }, metrics: { n: 'count(*)' } } },
    'needs a date or timestamp',
  ],
  [{ window: { orderBy: 'id', range: '2 days', columns: { n: 'sum(id)' } } }, 'needs one date or timestamp'],
  [{ mask: { columns: 'team', strategy: 'hsah' } }, 'Did you mean "hash"?'],
])('check refuses %j', async (step, message) => {
  expect(await refused({ a }, [step])).toContain(message);
});
