import { expect, test } from 'vitest';
import { Served, TOKEN } from '../../api/served.ts';
import { load } from '../../support/project.ts';
import { useBrowser } from './browser.ts';
import { Provider } from './provider.ts';

const open = useBrowser();

const PEOPLE = load('people', { id: 'long' });

test("the link's token leaves the address and the history, and lasts as long as the tab", async () => {
  const project = new Served(PEOPLE);
  await project.serve({});
  const user = await open(project.link);
  await user.arrivesAt('Overview');
  await user.page.reload();
  await user.arrivesAt('Overview');
  expect(await user.page.evaluate(() => [navigation.entries().map(({ url }) => url), localStorage.length])).toEqual([
    [`${project.link.origin}/#/`],
    0,
  ]);
  await user.press('button', 'Sign out');
  await user.sees('PORTAL_TOKEN');
  await user.page.goto(project.link.href);
  await user.arrivesAt('Overview');
  expect(user.complaints).toEqual([]);
});

test('with the secret set, the portal asks for it, and then shows the page that was asked for', async () => {
  const project = new Served(PEOPLE);
  await project.serve();
  const user = await open(`${project.link}#/catalog`);
  for (const [token, outcome] of [
    ['guess', 'This is not the token'],
    [TOKEN, 't.staging.people'],
  ]) {
    await user.page.getByLabel('Token').fill(token);
    await user.page.keyboard.press('Enter');
    await user.sees(outcome);
  }
  expect(user.complaints).toEqual(['401']);
});

test('through an OIDC provider, each user gets the page that was asked for and only what their roles allow', async () => {
  const [provider, project] = [new Provider(), new Served(PEOPLE).commitAll()];
  const portal = await provider.serve(project);
  const offered = (user) => user.page.locator('a:not(main a), main :is(button, .button)').allInnerTexts();
  const VIEWED = ['Overview', 'Runs', 'Catalog', 'Pipelines', 'Proposals'];
  async function signInAs(user, name, ...grants) {
    provider.user = { name, grants };
    await user.press('button', 'Sign in');
  }

  const user = await open(`${portal}/#/pipelines/t.people_load`);
  await user.sees('The sign-in did not succeed: access_denied');
  await signInAs(user, 'Newcomer');
  await user.arrivesAt('You have no role yet');
  await user.press('button', 'Sign out');
  await signInAs(user, 'Viewer', 't:viewer');
  await user.arrivesAt('t.people_load');
  expect(user.page.url()).toBe(`${portal}/#/pipelines/t.people_load`);
  expect(provider.authorizations.at(-1)).toMatchObject({
    response_type: 'code',
    code_challenge_method: 'S256',
    scope: 'openid profile',
    prompt: 'login',
  });
  expect(await offered(user)).toEqual(VIEWED);
  await user.visit('#/audit', 'Audit log');
  await user.sees('This needs the role operator');

  await provider.changeKeys();
  await user.press('link', 'Pipelines');
  await user.sees('This token is not good.');
  provider.lifetime = '30s';
  await signInAs(user, 'Author', 't:author', 't:approver');
  await user.arrivesAt('Pipelines');
  expect(provider.grantTypes.slice(-2)).toEqual(['authorization_code', 'refresh_token']);
  await user.visit('#/pipelines/t.people_load', 't.people_load');
  expect(await offered(user)).toEqual([...VIEWED, 'New pipeline', 'Propose a change', 'Propose removal']);
  await user.press('button', 'Propose removal');
  await user.press('button', 'Propose it');
  await user.sees('Nobody approves their own proposal.');
  expect(await offered(user)).toEqual([...VIEWED, 'New pipeline', 'Reject']);

  await user.press('button', 'Sign out');
  await signInAs(user, 'Approver', 't:approver');
  await user.press('button', 'Approve');
  await user.sees('Approved and committed');
  expect(project.git('log', '-1', '--format=%B')).toMatch(/Proposed-by: Author.*Approved-by: Approver/s);
  expect(user.complaints).toEqual(['403', '403', '401']);
});
