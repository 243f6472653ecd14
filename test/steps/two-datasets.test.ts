import { describe, expect, test } from 'vitest';
import { load, TestProject } from '../support/project.ts';
import { applied, refused, stepsProject } from '../support/steps.ts';

const a = 'id:int,x:string\n1,a\n2,b\n,n';
const b = 'id:long,y:string\n2,p\n3,q\n2,r\n,m';

describe('join', () => {
  // Rows go by delivery and line, and `b` lands first.
  test.each([
    ['inner', ['id,x,y', '2,b,p', '2,b,r']],
    ['left', ['id,x,y', '1,a,', '2,b,p', '2,b,r', ',n,']],
    ['right', ['id,x,y', '3,,q', ',,m', '2,b,p', '2,b,r']],
    ['full', ['id,x,y', '3,,q', ',,m', '1,a,', '2,b,p', '2,b,r', ',n,']],
    ['semi', ['id,x', '2,b']],
    ['anti', ['id,x', '1,a', ',n']],
  ])('%s', async (type, expected) => {
    expect(await applied({ a, b }, [{ join: { with: 'b', on: 'id', type } }])).toEqual(expected);
  });

  test('takes a condition, and renames the fields that it adds', async () => {
    const join = { with: 'b', condition: 'b.id > a.id + 1', fields: { other: 'id' } };
    expect(await applied({ a, b }, [{ join }])).toEqual(['id,x,other', '1,a,3']);
  });
});

describe('lookup', () => {
  const unique = 'code:int,y:string\n2,p\n,m\n,n';

  test.each([
    ['left', ['id,x,y', '1,a,', '2,b,p', ',n,']],
    ['inner', ['id,x,y', '2,b,p']],
  ])('%s', async (type, expected) => {
    expect(await applied({ a, b: unique }, [{ lookup: { reference: 'b', on: { id: 'code' }, type } }])).toEqual(
      expected,
    );
  });

  test('a repeated key fails the run, until a corrected reference lands', async () => {
    const { project, run } = stepsProject({ a, b }, [{ lookup: { reference: 'b', on: 'id' } }]);
    expect((await run()).error).toMatch(/"b" has repeated keys.*id = 2/);
    expect(await project.drop('b/1.csv', 'id,y\n2,p')).toMatchObject([{ status: 'succeeded', rows: { read: 3 } }]);
  });

  test('reads a file in common/, as text or by declared fields', async () => {
    const [source, pipeline] = load('a', { id: 'int', code: 'string' });
    pipeline.inputs.names = { file: 'common/names.csv' };
    pipeline.inputs.rates = {
      file: 'common/rates.json',
      fields: [
        { name: 'id', type: 'int' },
        { name: 'rate', type: 'decimal(3,2)' },
      ],
    };
    pipeline.steps = [{ lookup: { reference: 'names', on: 'code' } }, { lookup: { reference: 'rates', on: 'id' } }];
    const project = new TestProject([source, pipeline]);
    project.write('pipelines/common/names.csv', 'code,Full Name\n007,Bond\n7,Seven\n');
    project.write('pipelines/common/rates.json', '[{"id": 1, "rate": 0.25}]');
    await project.load('a/1.csv', 'id,code\n1,007\n');

    expect(await project.rows('select full_name, rate from t.staging.a')).toEqual([['Bond', '0.25']]);
  });
});

test('union goes by name, and fills missing columns with null', async () => {
  const lines = await applied({ a, b: 'y:string,id:long\nq,3' }, [{ union: { with: 'b' } }, { sort: { by: 'id' } }]);
  expect(lines).toEqual(['id,x,y', '1,a,', '2,b,', '3,,q', ',n,']);
});

describe('merge', () => {
  const old = 'id:int,v:int,x:string\n1,5,kept\n2,5,kept\n3,5,kept';
  const merged = (changes, more) =>
    applied({ a: old, b: changes }, [{ merge: { with: 'b', keys: 'id', ...more } }, { sort: { by: 'id' } }]);

  test('updates and inserts, and a column that the changes lack keeps its value', async () => {
    expect(await merged('id:int,v:int\n2,1\n4,1')).toEqual(['id,v,x', '1,5,kept', '2,1,kept', '3,5,kept', '4,1,']);
  });

  test('with orderBy, the greatest value stands, and the change on a tie', async () => {
    const changes = 'id:int,v:int,x:string\n1,4,older\n2,5,tie\n3,7,newest\n3,6,newer';
    expect(await merged(changes, { orderBy: 'v' })).toEqual(['id,v,x', '1,5,kept', '2,5,tie', '3,7,newest']);
  });

  test('a change to a key that the dataset has twice is an error, and never a lost row', async () => {
    const steps = [{ merge: { with: 'b', keys: 'id' } }];
    expect(await applied({ a: 'id:int\n1\n1', b: 'id:int\n2' }, steps)).toHaveLength(4);
    await expect(applied({ a: 'id:int\n1\n1', b: 'id:int\n1' }, steps)).rejects.toThrow('a key that changes');
  });

  test('without it, two changes to one key are an error', async () => {
    await expect(merged('id:int,v:int\n1,1\n1,2')).rejects.toThrow('several rows for one key');
  });
});

test.each([
  [{ join: { with: 'b', on: { id: 'y' } } }, 'Wrong type'],
  [{ join: { with: 'b', on: { x: 'y' } } }, 'Duplicate column "id"'],
  [{ lookup: { reference: 'bb', on: 'id' } }, 'Did you mean "b"?'],
  [{ lookup: { reference: 'b', on: 'id', fields: ['yy'] } }, 'Did you mean "y"?'],
  [{ merge: { with: 'b', keys: 'x' } }, 'Unknown column'],
])('check refuses %j', async (step, message) => {
  expect(await refused({ a, b }, [step])).toContain(message);
});

test('check refuses a union of types that do not agree', async () => {
  expect(await refused({ a, b: 'id:string' }, [{ union: { with: 'b' } }])).toContain(
    '"id" is int here and string in "b"',
  );
});
