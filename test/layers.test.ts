import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';

const LIB = join(import.meta.dirname, '../lib');

/** A folder of lib/ imports only from those before it. */
const LAYERS = [
  'support',
  'sql',
  'model',
  'intake',
  'steps',
  'plan',
  'lake',
  'masking',
  'connectors',
  'features',
  'engines',
  'runs',
  'testing',
  'proposals',
  'aws',
  'api',
  'portal',
  'cdk',
  'cli',
];

const imports = readdirSync(LIB, { recursive: true })
  .filter((file) => /\/.*\.tsx?$/.test(file))
  .flatMap((file) =>
    [...readFileSync(join(LIB, file), 'utf8').matchAll(/from '(\.[^']+)'/g)].map(([, path]) => ({
      file,
      imported: posix.join(posix.dirname(file), path),
    })),
  );

test('imports run one way', () => {
  const depth = (path) => LAYERS.indexOf(path.split('/')[0]);
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(({ file, imported }) => depth(file) < 0 || depth(imported) > depth(file))).toEqual([]);
});

test('only a face chooses the adapters', () => {
  const outsiders = imports.filter(
    ({ file, imported }) => imported.startsWith('lake/folder/') && !file.startsWith('lake/folder/'),
  );
  expect(outsiders.map(({ file }) => file)).toEqual(['cli/context.ts']);
});

test('only the worker and the API, which have its layer, load DuckDB', () => {
  const handlers = join(LIB, '../dist/handlers');
  const loading = readdirSync(handlers).filter((name) =>
    readFileSync(join(handlers, name), 'utf8').includes('@duckdb/'),
  );
  expect(loading).toEqual(['api.js', 'worker.js']);
});
