// What needs a server is in test/services/sftp.test.ts.
import { expect, test } from 'vitest';
import { entryOf } from '../../lib/connectors/sftp/session.ts';
import { FolderRunStore } from '../../lib/lake/folder/run-store.ts';
import { listFiles } from '../../lib/runs/fetching/listing.ts';
import { Sightings } from '../../lib/runs/fetching/sightings.ts';
import { source, TestProject, temporaryFolder } from '../support/project.ts';

const KEY = 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA';

test('check finds the mistakes in "sftp"', async () => {
  const cases = [
    [{ hostKey: undefined }, '"hostKey" is missing.'],
    [{ hostKey: [] }, '"hostKey" must be a fingerprint'],
    [{ hostKey: 'MD5:16:27:ac:a5:76:28:2d:36:63:1b:56:4d:eb:df:a6:48' }, '"hostKey" must be a fingerprint'],
    [{ hostKey: [KEY, `@revoked * ${KEY}`] }, '"hostKey" must be a fingerprint'],
    [{ hostKey: `@cert-authority ${KEY}` }, '"hostKey" must be a fingerprint'],
    [{ path: '/outbox/*.csv' }, '"path" must be a folder on the server.'],
    [{ settleFor: '5m' }, '"settleFor" must be an ISO 8601 duration'],
    [{}, 'keep the marker below a/', { file: { path: 'a/*', marker: 'b/done' } }],
    [{}, '"sftp" brings files', { file: undefined, database: { secret: 'DB', table: 'a' } }],
  ];
  const sources = cases.map(([sftp, , more], index) =>
    source(`s${index}`, { id: 'int' }, { sftp: { secret: 'S', hostKey: KEY, ...sftp }, ...more }),
  );
  expect(await new TestProject(sources).mistakes()).toEqual(cases.map(([, text]) => expect.stringContaining(text)));
});

test('names that no honest server sends lead nowhere else', async () => {
  const names = ['..', '../up.csv', '/etc/passwd', 'x/../../up.csv', '', 'x/y.csv', 'a\0.csv', 'n'.repeat(1024), 'ok'];
  const listed = [];
  const session = {
    list: async (folder) =>
      listed.push(folder) === 1 ? ['file', 'folder'].flatMap((kind) => names.map((name) => ({ name, kind }))) : [],
  };
  const { files } = await listFiles(session, { pattern: 't/a/**', sftp: { folder: 't/a', secret: 'S' } });
  expect([files.map(({ key }) => key), listed]).toEqual([['t/a/ok'], ['', 'ok/']]);
});

test('where a server tells no times, a file has settled once we have seen it unchanged for long enough', async () => {
  const sightings = new Sightings(new FolderRunStore(temporaryFolder()), { secret: 'S', settleFor: 'PT1M' });
  const isSettled = async (size, seconds) => {
    const file = { name: 'a.csv', ...entryOf({ size, isFile: () => true, isDirectory: () => false }) };
    return (await sightings.newAmong([file], Date.now() + seconds * 1000))[0].isSettled;
  };
  expect([await isSettled(1, 0), await isSettled(1, 30), await isSettled(2, 61), await isSettled(2, 61)]).toEqual([
    false,
    false,
    false,
    true,
  ]);
});
