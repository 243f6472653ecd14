import { execFileSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/project.ts';

const ROOT = join(import.meta.dirname, '../..');

test('the demo passes its files through every layer, and shows no address', () => {
  const cwd = temporaryFolder();
  for (const name of ['dist', 'pipelines']) symlinkSync(join(ROOT, name), join(cwd, name));
  const output = String(execFileSync(process.execPath, [join(ROOT, 'scripts/demo.mjs')], { cwd, stdio: 'pipe' }));
  expect(output).toContain('8 read, 2 quarantined, 5 written');
  expect(output).toContain('shop.standardization.sales: 7 rows');
  expect(output).toMatch(/1001 +\*\*\* +[0-9a-f]{12} +tok_[0-9a-f]{32} +United States +129\.90/);
  expect(output).toMatch(/Norway +1 +2 +257\.75/);
  const addresses = readFileSync(join(ROOT, 'pipelines/shop/samples/customers.csv'), 'utf8').match(/[^,]+@[^,]+/g);
  expect(addresses.filter((address) => output.includes(address))).toEqual([]);
});
