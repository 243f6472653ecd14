import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Served } from '../../api/served.ts';
import { load } from '../../support/project.ts';
import { useBrowser } from './browser.ts';

const open = useBrowser();

const PAYMENTS = `id,email,memo,amount
1,ann@example.com,rent,10.50
2,bo@example.com,refund,-3.00
3,cy@example.com,gift,7.25
3,cy@example.com,gift,7.25
`;

test('by keyboard, a sample becomes a proposal, a commit and a successful run', async () => {
  const project = new Served(load('people', { id: 'long' })).commitAll();
  await project.serve({});
  const user = await open(project.link);
  const { page } = user;
  async function goOnTo(part) {
    await user.press('button', 'Continue');
    await user.find('heading', new RegExp(`: ${part}$`)).waitFor();
    expect(await user.focused()).toContain(part);
  }
  await user.sees('No run has ended');
  await user.press('link', 'New pipeline');
  await user.arrivesAt('New pipeline');
  await user.chooseFile('Sample file', 'bank_2026.csv', PAYMENTS);
  await user.sees('bank_2026.csv has 4 fields');
  await user.type('textbox', 'Name', 'payments');

  await goOnTo('Fields');
  expect(await user.find('checkbox', 'email is sensitive').isChecked()).toBe(true);
  await user.press('checkbox', 'id is required');
  await user.type('textbox', 'Name of field 3', 'purpose');
  await user.press('checkbox', 'purpose is sensitive');
  await user.sees('column: memo');
  await user.settled();
  expect((await user.rowsOf('Rows for t.staging.payments'))[0]).toEqual(['1', 'hidden', 'hidden', '10.50']);
  await user.findsItAccessible();

  await goOnTo('Checks and steps');
  await user.press('button', 'Add a check: Condition');
  await user.sees('Check 1 needs a condition.');
  await page.keyboard.insertText('amuont >= 0');
  await user.sees(/amuont.*amount/, user.find('status').filter({ hasText: '1 mistake' }));
  await page.keyboard.press('Control+a');
  await page.keyboard.insertText('amount >= 0');
  await user.press('button', 'Add a step: Deduplicate');
  await user.press('checkbox', 'id');

  await goOnTo('Targets and schedule');
  await user.type('textbox', 'Table', 'service.payments');
  await user.type('combobox', 'SLA', '1 h');
  await user.sees(/email.*sensitive|sensitive.*email/, user.find('status').filter({ hasText: 'mistake' }));
  await user.press('button', '3 Checks and steps');
  await user.find('button', 'Go to “Targets and schedule”').first().waitFor();
  await user.findsItAccessible();
  await user.press('button', 'Add a step: Mask');
  await user.sees('No mistakes');
  expect(await user.rowsOf('Quarantined rows of the sample')).toEqual([
    ['1', 'amount', expect.stringContaining('amount >= 0'), '3'],
  ]);
  const hashed = expect.stringMatching(/^[0-9a-f]{64}$/);
  expect(await user.rowsOf('Rows for t.service.payments')).toEqual([
    ['1', hashed, hashed, '10.50'],
    ['3', hashed, hashed, '7.25'],
  ]);

  await goOnTo('Targets and schedule');
  await user.type('textbox', 'Cron', '30 6 * * *');
  await user.find('radio', 'YAML').press('ArrowRight');
  await user.sees('<schedule timezone="UTC">30 6 * * *</schedule>');
  await page.keyboard.press('ArrowLeft');
  await user.press('textbox', 'Cron', 'Backspace');
  await goOnTo('Review');
  await user.type('textbox', 'Owner', 'treasury');
  await user.press('button', 'Submit for review');

  await user.arrivesAt('Add t.payments');
  await user.sees('owner: treasury', user.find('figure', 'Difference in t/payments.yaml'));
  await user.findsItAccessible();
  await user.type('textbox', 'Comment', 'Looks right');
  await user.press('button', 'Approve');
  await user.sees('Approved and committed');
  await user.sees(project.git('rev-parse', 'HEAD'));
  expect(project.git('log', '-1', '--format=%B')).toMatch(
    /^Add t\.payments\n.*Proposed-by: Local.*Approved-by: Local/s,
  );
  expect(readFileSync(join(project.pipelines, 't/payments.yaml'), 'utf8')).toContain('sla: PT1H');

  await user.chooseFile('File to load', 'march.csv', PAYMENTS);
  await user.press('button', 'Load the file');
  await user.sees('4 read, 1 quarantined, 2 written');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await user.arrivesAt('t.payments');
  expect(await user.nodesOf('Inputs, steps and targets')).toEqual([
    'source 4 rows payments',
    'step 2 rows deduplicate payments',
    'step 2 rows mask payments',
    'table 2 rows service.payments',
  ]);
  expect(await project.rows('select id, amount from t.service.payments order by id')).toEqual([
    ['1', '10.50'],
    ['3', '7.25'],
  ]);
  expect(user.complaints).toEqual([]);
});

test('a change is checked as it is typed, and makes an earlier proposal outdated', async () => {
  const project = new Served(load('people', { id: 'long' })).commitAll();
  await project.serve({});
  const user = await open(project.link);
  await user.visit('#/pipelines/t.people_load', 't.people_load');
  await user.press('button', 'Propose removal');
  await user.find('dialog').waitFor();
  await user.page.keyboard.press('Escape');
  await user.page.locator('dialog').waitFor({ state: 'detached' });
  expect(await user.focused()).toBe('Propose removal');
  await user.page.keyboard.press('Enter');
  await user.press('button', 'Propose it');
  await user.arrivesAt('Remove t.people_load');

  await user.visit('#/pipelines/t.people_load/change', 'Propose a change');
  const editor = user.find('textbox', 't/all.yaml');
  const text = await editor.inputValue();
  await editor.fill(text.replace('"long"', '"lung"'));
  await user.sees('t/all.yaml, line 1');
  await editor.fill(`${text}\n# Kept for the audit\n`);
  await user.type('textbox', 'Title', 'Say why it is kept');
  await user.page.keyboard.press('Enter');
  await user.arrivesAt('Say why it is kept');
  await user.press('button', 'Approve');
  await user.sees('Approved and committed');

  await user.visit('#/proposals', 'Proposals');
  expect((await user.rowsOf('Proposals')).map((row) => row.slice(0, 2))).toEqual([
    ['Applied', 'Say why it is kept'],
    ['Outdated', 'Remove t.people_load'],
  ]);
  await user.press('link', 'Remove t.people_load');
  await user.sees('It cannot be approved');
  expect(await user.find('button', 'Approve').count()).toBe(0);
  await user.type('textbox', 'Comment', 'Still needed');
  await user.press('button', 'Reject');
  await user.sees('Nothing was changed.');
  await user.sees('Still needed');

  await user.visit('#/pipelines/t.people_load', 't.people_load');
  await user.page.locator('summary', { hasText: 'Say why it is kept' }).press('Enter');
  await user.sees('+# Kept for the audit');
  await user.findsItAccessible();
  expect(user.complaints).toEqual([]);
});

test('a large sample is cut short, and one that is misread is read again with a setting', async () => {
  const project = new Served(load('people', { id: 'long' }));
  await project.serve({});
  const user = await open(project.link);
  await user.visit('#/new', 'New pipeline');
  await user.chooseFile('Sample file', 'notes.csv', `ann,${'so on '.repeat(5000)}\n`.repeat(100));
  await user.sees('It has 3.0 MB, so only its first lines were sent: 2.1 MB.');
  await user.page.getByText('If the sample is misread').press('Enter');
  await user.type('combobox', 'Header row', 'n');
  await user.press('button', 'Read the sample again');
  await user.sees('header: false');
  await user.sees('69 read');
  expect(user.complaints).toEqual([]);
});

test('what was inferred of dates and numbers can be seen and overruled, and a sample that would not load is not submitted unawares', async () => {
  const project = new Served(load('people', { id: 'long' })).commitAll();
  await project.serve({});
  const user = await open(project.link);
  const rows = async () => {
    await user.settled();
    return user.rowsOf('Rows for t.staging.dues');
  };
  await user.visit('#/new', 'New pipeline');
  await user.chooseFile('Sample file', 'dues.csv', 'day;sum\n03/02/2025;10,50\n17/06/2025;2,25\n');
  await user.press('button', 'Continue');
  const order = user.find('combobox', 'Order of dates');
  expect(await order.inputValue()).toBe('day-first');
  await user.find('combobox', 'Type of sum').selectOption('string');
  await expect.poll(rows, { timeout: 60_000 }).toContainEqual(['2025-02-03', '10,50']);
  await order.selectOption('month-first');
  await expect.poll(rows, { timeout: 60_000 }).toEqual([['2025-03-02', '10,50']]);

  await user.press('button', '1 Sample');
  await user.chooseFile('Sample file', 'vague.csv', 'day\n03/02/2025\n');
  await user.sees('The sample would not load');
  await user.press('button', '5 Review');
  await user.press('button', 'Submit for review');
  await user.sees('submit again to propose it as it is');
});
