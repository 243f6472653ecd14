import { expect, test } from 'vitest';
import { ALL_ZONES, Names } from '../../lib/lake/aws/names.ts';
import { compileProject } from '../../lib/plan/compile.ts';
import { pipeline, source, TestProject } from '../support/project.ts';

const reading = (table, more) => [
  source('a', { id: 'int' }, { file: undefined, table }),
  pipeline('p', { a: { source: 'a' } }, [], [{ table: { name: 'staging.a', mode: 'overwrite' } }], more),
];

test('check finds the mistakes in where a table is', async () => {
  const cases = [
    [{ path: 'gs://b/t' }, '"path" cannot start with gs://'],
    [{ glue: 'd.t', locations: ['abfss://c@a.dfs.core.windows.net/t'] }, 'cannot start with abfss://'],
    [{ path: 's3://bucket/a/../b' }, '"path" must be an address such as s3://bucket/folder'],
    [{ path: 's3://*/b' }, '"path" must be an address such as s3://bucket/folder'],
    [{ path: 's3://bucket/a*' }, '"path" cannot hold *, ? or $'],
    [{ glue: 'd.*', locations: ['s3://bucket'] }, '"glue" must be a database and a table'],
    [{ glue: 'd.t' }, 'Say where the files of a Glue table lie'],
    [{ glue: 'd.t', path: 't', locations: ['t'] }, 'Give exactly one of: glue, path.'],
    [{ path: 't', kmsKey: 'arn:aws:kms:eu-west-1:111122223333:key/*' }, '"kmsKey" must be the ARN of a KMS key'],
  ];
  const sources = cases.map(([table], index) => source(`s${index}`, { id: 'int' }, { file: undefined, table }));
  const project = new TestProject([...sources, ...reading({ path: 't', format: 'delta' }, { engine: 'duckdb' })]);
  const expected = [...cases.map(([, message]) => message), 'It reads Delta, which needs Spark.'];
  expect(await project.mistakes()).toEqual(expected.map((message) => expect.stringContaining(message)));
});

test("on AWS no source names a folder, or the project's own buckets and databases", async () => {
  const namesOf = (environment) =>
    new Names({ project: 'headrace', environment, account: '111122223333', region: 'eu-west-1' });
  const refused = [
    ...ALL_ZONES.map((zone) => ({ path: `s3a://${namesOf('dev').bucket(zone)}/other` })),
    { glue: 'd.t', locations: [`s3://${namesOf('prod').bucket('restricted')}`] },
    { glue: `${namesOf('dev').database({ app: 't', layer: 'staging' }).toUpperCase()}.x`, locations: ['s3://bucket'] },
  ];
  const tables = [...refused, { path: 'data/t' }, { path: 's3://acme-dev-staging-111122223333-eu-west-1/t' }];
  const project = new TestProject(
    tables.map((table, index) => source(`s${index}`, { id: 'int' }, { file: undefined, table })),
  );
  expect((await compileProject(project.pipelines, 'dev')).problems.map(({ message }) => message)).toEqual([
    ...refused.map(() => expect.stringContaining("is the project's own.")),
    expect.stringContaining('data/t is a folder, which only a local lake can read.'),
  ]);
});

test('a run says what is wrong with a folder', async () => {
  const project = new TestProject([]);
  for (const name of [
    'csv/1.csv',
    'hudi/.hoodie/a',
    'part/.hoodie_partition_metadata',
    'all/t/_delta_log/00000000000000000000.json',
    'cut/1.parquet',
  ])
    project.write(name, name.endsWith('.parquet') ? 'PAR1' : 'id\n1\n');
  for (const [table, message] of [
    [{ path: '../none' }, 'There are no files in'],
    [{ path: '../csv' }, '../csv/1.csv is neither Parquet nor ORC.'],
    [{ path: '../cut' }, '../cut/1.parquet is not a whole Parquet file.'],
    [{ path: '../hudi' }, 'is a Hudi table'],
    [{ path: '../part' }, 'is a Hudi table'],
    [{ path: '../all' }, 'is a folder above Delta or Iceberg tables'],
    [{ path: '../all/t', format: 'parquet' }, 'is in the format delta, and the source\'s "format" is parquet'],
    [{ path: '../all/t' }, 'It reads Delta, which needs Spark. There is no spark-submit on PATH.'],
    [{ path: '../lake/restricted' }, 'which belongs to the lake'],
  ]) {
    project.define(reading(table));
    expect(JSON.parse((await project.cli('run', 'p', '--format', 'json')).stdout)[0].error).toContain(message);
  }
});
