import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT, run } from './aws/deployed/deployment.ts';
import { PYTHON } from './python.mjs';

const WORKFLOW = join(ROOT, '.github/workflows/deploy.yml');

test("the workflow fits GitHub's schema", async () => {
  const args = ['--builtin-schema', 'vendor.github-workflows', WORKFLOW];
  expect(await run(join(dirname(PYTHON), 'check-jsonschema'), args)).toMatchObject({ code: 0, stderr: '' });
});

test('no pull request can ask for a token, a deployment comes after the checks, and no key is stored', () => {
  const text = readFileSync(WORKFLOW, 'utf8');
  const { permissions, jobs } = parse(text);
  expect([permissions, jobs.check.permissions]).toEqual([{ contents: 'read' }, undefined]);
  expect(jobs.deploy).toMatchObject({
    if: "github.event_name == 'push' || (github.event_name == 'workflow_dispatch' && github.ref == 'refs/heads/main')",
    needs: 'check',
    permissions: { 'id-token': 'write' },
  });
  expect(jobs.proposals).toMatchObject({
    if: expect.stringMatching(/^github.event_name == 'schedule' && /),
    environment: 'proposals',
  });
  expect(text).not.toMatch(/secrets\.|access-key/);
});
