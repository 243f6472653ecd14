import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { load, pipeline, source, TestProject } from '../../support/project.ts';
import { inShifts } from '../../support/shifts.ts';
import { startMariadb } from '../servers/mariadb.ts';
import { startPostgres } from '../servers/postgres.ts';
import { startProxy } from '../servers/proxy.ts';
import { freePort } from '../tethered.ts';

const servers = {};
beforeAll(async () => {
  [servers.postgres, servers.mariadb] = await Promise.all([startPostgres(), startMariadb()]);
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

const FIELDS = { id: 'int', v: 'string' };
const MERGE = { mode: 'merge', keys: 'id' };
const into = (options = {}) => ({ database: { secret: 'DB', table: 'dest', ...options } });
const sending = (options, { fields = FIELDS, more, steps = [] } = {}) => [
  source('a', fields, more),
  pipeline('send', { a: { source: 'a' } }, steps, [into(options)]),
];
const csv = (...rows) => `id,v\n${rows.map((row) => `${row}\n`).join('')}`;
const many = (count, from = 1) => csv(...Array.from({ length: count }, (_, index) => `${from + index},row ${index}`));
const jsonl = (...rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

/** A project with a database of its own, read by the server's own client. */
async function setUp(name, definitions, ddl) {
  const db = await servers[name].newDatabase();
  if (ddl) await db.sql(ddl);
  const project = new TestProject(definitions, { HEADRACE_SECRET_DB: db.url });
  return Object.assign(project, {
    db,
    held: async (sql = 'select id, v from dest order by id, v') => (await db.sql(sql)).map(String),
    failure: async (key, content) => (await project.drop(key, content)).at(-1).error,
  });
}

async function behindProxy(name, project) {
  const proxy = await startProxy(servers[name].port);
  onTestFinished(() => proxy.stop());
  project.env.HEADRACE_SECRET_DB = project.db.urlAt(proxy.port);
  return proxy;
}

const TEXTS = [
  '',
  '\\N',
  'NULL',
  '\\.',
  "'); drop table dest; --",
  'tab\there\nline\r\n"quoted" back\\slash\\',
  '\ufeff ends in spaces  ',
  'żółć 日本語 😀 ? $1',
];
const hex = (text) => Buffer.from(text).toString('hex');

async function keepsEveryValue(name, mode) {
  const fields = {
    id: 'int',
    v: 'string',
    big: 'long',
    exact: 'decimal(38,10)',
    f: 'float',
    d: 'double',
    day: 'date',
    at: 'timestamp',
    yes: 'boolean',
    bytes: 'binary',
    tags: 'list<string>',
  };
  const project = await setUp(name, sending({ ...mode, writeBatchSize: 3 }, { fields }));
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
  const least = ['-9223372036854775808', '-9999999999999999999999999999.9999999999', '0001-01-01'];
  const greatest = ['9223372036854775807', '0.0000000001', '9999-12-31'];
  const row = ([big, exact, day], more) => ({ big, exact, day, ...more });
  const run = await project.load(
    'a/1.jsonl',
    jsonl(
      row(least, { id: -2, f: 3.4028235e38, d: 5e-324, at: '2026-03-29T02:30:00.000001+02:00', yes: true, bytes: '' }),
      row(greatest, { id: -1, f: 0.5, d: 0.1 + 0.2, at: '9999-12-31T23:59:59.999999Z', yes: false, tags: ['a\t"\\'] }),
      ...TEXTS.map((v, id) => ({ id, v, bytes: id ? null : bytes.toString('base64') })),
    ),
  );
  expect(run).toMatchObject({
    rows: { read: 10, rejected: 0, written: 10 },
    targets: [{ kind: 'database', target: 'DB/dest', outcome: 'written', rows: 10 }],
  });
  const [text, binary, time, widened, first] =
    name === 'postgres'
      ? [
          "encode(convert_to(v, 'utf8'), 'hex')",
          "encode(bytes, 'hex')",
          "at at time zone 'utc'",
          'f::float8',
          'tags->>0',
        ]
      : ['lower(hex(v))', 'lower(hex(bytes))', 'at', 'cast(f as double)', "json_value(tags, '$[0]')"];
  expect(await project.db.sql(`select ${text}, ${binary} from dest order by id`)).toEqual([
    [null, ''],
    [null, null],
    ...TEXTS.map((each, id) => [hex(each), id ? null : bytes.toString('hex')]),
  ]);
  const found = await project.db.sql(
    `select big, exact, day, ${time}, case when yes then 'y' else 'n' end, ${first}, ${widened}, d from dest where id < 0 order by id`,
  );
  expect(found.map((cells) => [...cells.slice(0, -2), ...cells.slice(-2).map(Number)])).toEqual([
    [...least, '2026-03-29 00:30:00.000001', 'y', null, Math.fround(3.4028235e38), 5e-324],
    [...greatest, '9999-12-31 23:59:59.999999', 'n', 'a\t"\\', 0.5, 0.1 + 0.2],
  ]);
}

describe.each(['postgres', 'mariadb'])('%s', (name) => {
  const isPostgres = name === 'postgres';

  test.each([{}, MERGE])('a new table gets every value as it is, under %j', (mode) => keepsEveryValue(name, mode));

  test('names stay names, and a lone empty text is a row', async () => {
    const table = 'a"b`c.d\'; drop table x; -- ?';
    const definitions = sending(
      { table: `[${table}]`, mode: 'merge', keys: 'Select' },
      { fields: { Select: 'string' } },
    );
    const project = await setUp(name, definitions, 'create table x (n int)');
    await project.load('a/1.jsonl', jsonl({ Select: '' }, { Select: 'a' }));
    await project.load('a/2.jsonl', jsonl({ Select: 'A' }, { Select: 'a ' }, { Select: 'a' }));
    project.define(sending({ table: `[${table}]` }, { fields: { Select: 'string' } }));
    await project.load('a/3.jsonl', jsonl({ Select: '' }));
    const quoted = isPostgres ? `"${table.replaceAll('"', '""')}"` : `\`${table.replaceAll('`', '``')}\``;
    expect(
      (await project.held(`select concat('<', t.${isPostgres ? '"Select"' : 'Select'}, '>') from ${quoted} t`)).sort(),
    ).toEqual(['<>', '<>', '<A>', '<a >', '<a>']);
    expect(await project.held('select count(*) from x')).toEqual(['0']);
  });

  test.each(['overwrite', 'truncateInsert'])('%s replaces all rows or none', async (mode) => {
    const ddl = "create table dest (ID int primary key, v varchar(9), note varchar(9) default 'kept')";
    const project = await setUp(name, sending({ mode, writeBatchSize: 2 }), `${ddl}; insert into dest (id) values (9)`);
    await project.load('a/1.csv', csv('1,a', '2,b'));
    const error = await project.failure('a/2.csv', csv('3,c', '4,d', '5,e', '777,x', '777,x'));
    expect(error).toMatch(/^DB\/dest: The database DB refused a row: a key is there already/);
    expect(error).not.toContain('777');
    expect((await project.load('a/3.csv', csv())).warnings).toContainEqual(expect.stringContaining('left as it was'));
    expect(await project.held('select * from dest order by id')).toEqual(['1,a,kept', '2,b,kept']);

    await project.db.sql('delete from dest; alter table dest drop column id; alter table dest add id int');
    await project.load('a/4.csv', csv('6,f'));
    expect(await project.json('run', 'send')).toMatchObject([{ targets: [{ outcome: 'superseded' }] }]);
    expect(await project.held()).toEqual(['6,f']);
    project.define(sending({ mode, allowEmpty: true }));
    await project.load('a/5.csv', `${csv()}\n`);
    expect(await project.held()).toEqual([]);
    expect(project.files('restricted/t/outbox')).toEqual({});
  });

  test('a merge needs no index, keeps the last of a key, and matches null with null', async () => {
    const ddl = "create table dest (id int, v text, note text); insert into dest values (1, 'old', 'kept')";
    const project = await setUp(name, sending({ ...MERGE, isolationLevel: 'SERIALIZABLE' }), ddl);
    const { warnings } = await project.load('a/1.csv', csv('1,z', '2,b', '1,a', ',none'));
    expect(warnings).toEqual(['DB/dest: 1 row gave way to a later row with the same key in the same write.']);
    await project.load('a/2.csv', csv(',still none', '2,', '3,c'));
    expect(await project.failure('a/3.csv', csv(',x', ',y'))).toContain('several rows have null in the key (id)');
    expect(await project.held('select * from dest order by coalesce(id, 0)')).toEqual([
      ',still none,',
      '1,a,kept',
      '2,,',
      '3,c,',
    ]);
  });

  test('a late file merges only what no later one has, and "orderBy" comes before the order of files', async () => {
    const ddl = "create table dest (id int, v varchar(9), constraint held_up check (v <> 'second'))";
    const project = await setUp(name, sending(MERGE), ddl);
    await project.load('a/1.csv', csv('1,first', '2,first'));
    expect(await project.failure('a/2.csv', csv('1,second', '2,second', '3,second'))).toContain('a constraint failed');
    await project.load('a/3.csv', csv('2,third'));
    await project.db.sql('alter table dest drop constraint held_up');
    expect(await project.json('run', 'send')).toMatchObject([
      { rows: { written: 2 }, warnings: ['DB/dest: 1 row did not replace a newer one that the table already holds.'] },
    ]);
    expect(await project.held()).toEqual(['1,second', '2,third', '3,second']);

    project.define(sending({ ...MERGE, orderBy: 'v' }));
    expect((await project.load('a/4.csv', csv('1,z', '1,y', '2,a', '3,'))).rows.written).toBe(1);
    expect(await project.held()).toEqual(['1,z', '2,third', '3,second']);
  });

  test('a value that a column would change is refused by its column, before any target is written', async () => {
    const fields = {
      n: 'decimal(9,3)',
      at: 'timestamp',
      v: 'string',
      c: 'string',
      f: 'double',
      i: 'double',
      k: 'long',
    };
    const time = isPostgres ? 'timestamp(3)' : 'datetime(3)';
    const ddl = `create table dest (n decimal(4,2), at ${time}, v varchar(3), c char(3), f float4, i smallint, k int not null)`;
    const project = await setUp(name, load('a', fields, { targets: [into()] }), ddl);
    const good = { n: '99.990', at: '2026-01-01T00:00:00.123Z', v: 'ż😀c', c: 'ab', f: 0.1, i: 7, k: 1 };
    const bad = { n: '12.345', at: '2026-01-01T00:00:00.1234Z', v: 'abc ', c: 'ab ', f: 0.123456789, i: 7.5, k: null };
    const error = await project.failure('a/1.jsonl', jsonl(good, bad, { ...good, n: 100, i: 32768 }));
    expect([...error.matchAll(/"(\w+)" (?:is|takes) .*?(\d) rows?\./g)].map(([, ...found]) => found.join(' '))).toEqual(
      ['n 2', 'at 1', 'v 1', 'c 1', 'f 1', 'i 2', 'k 1'],
    );
    expect(error).not.toMatch(/345|1234|abc|7\.5|32768/);
    expect((await project.cli('query', 'from t.staging.a')).code).not.toBe(0);

    await project.load('a/1.jsonl', jsonl(good));
    expect(await project.held('select n, at, v, rtrim(c), f, i, k from dest')).toEqual([
      '99.99,2026-01-01 00:00:00.123,ż😀c,ab,0.1,7,1',
    ]);
  });

  test.each([
    ['create table dest (id int)', 'DB/dest has no column "v". Add it there'],
    ['create table dest (id int, v int)', '"v" is string here and int'],
    ["create view dest as select 1 as id, 'a' as v", 'DB/dest: dest is a view'],
    ...(isPostgres
      ? [['create table dest (id int, v interval)', 'Headrace writes no such column']]
      : [
          ['create table dest (id int, v text) engine MyISAM', 'dest is stored by MyISAM, which cannot undo a write'],
          ['create table dest (id int, v text charset ascii)', 'that it cannot hold (column v, warning 1366)'],
          ["create table dest (id int, v enum('É', 'b'))", '"v" is enum'],
          ['create table dest (id int, v text, w int not null)', 'has no default'],
        ]),
  ])('is refused: %s', async (ddl, message) => {
    const project = await setUp(name, sending(), ddl);
    expect(await project.failure('a/1.csv', csv('1,é'))).toContain(message);
  });

  test.each([{ mode: 'truncateInsert' }, MERGE])('a cut in mid-write leaves the old rows, under %j', async (mode) => {
    const project = await setUp(name, sending({ ...mode, writeBatchSize: 1000 }));
    await project.load('a/1.csv', csv('1,old'));
    const proxy = await behindProxy(name, project);
    proxy.cutAfter({ toServer: 60_000 });
    expect(await project.failure('a/2.csv', many(8000))).toMatch(/^The database DB: the connection was lost/);
    expect(await project.held()).toEqual(['1,old']);
    await project.json('run', 'send');
    expect(await project.held("select count(*), count(distinct id) from dest where v <> 'old'")).toEqual(['8000,8000']);
  });

  test('a lost reply to COMMIT repeats no row, whether or not the run can ask again', async () => {
    const project = await setUp(name, sending());
    const proxy = await behindProxy(name, project);
    proxy.cutAfter({ sent: /COMMIT/ });
    expect((await project.load('a/1.csv', csv('1,a'))).rows.written).toBe(1);
    expect(proxy.isArmed()).toBe(false);

    // From the cut on, the secret names a port where nothing listens.
    proxy.cutAfter({ sent: /COMMIT/ });
    const closed = await freePort();
    const url = () => project.db.urlAt(proxy.isArmed() ? proxy.port : closed);
    project.env = Object.defineProperty({}, 'HEADRACE_SECRET_DB', { get: url });
    expect(await project.failure('a/2.csv', csv('2,b'))).toContain('could not be reached');
    project.env = { HEADRACE_SECRET_DB: project.db.url };
    expect(await project.json('run', 'send')).toMatchObject([
      { status: 'skipped', note: 'Every target already has these rows, or newer ones.' },
    ]);
    expect(await project.held()).toEqual(['1,a', '2,b']);
  });

  test('writers of several lakes take turns, from the creation of the tables on', async () => {
    const definitions = sending({ ...MERGE, isolationLevel: 'REPEATABLE_READ' });
    const first = await setUp(name, definitions);
    const others = [definitions, definitions, sending({ table: 'other' })].map(
      (each) => new TestProject(each, first.env),
    );
    await Promise.all([first, ...others].map((project, index) => project.load('a/1.csv', many(2000, index * 100))));
    expect(await first.held('select count(*), count(distinct id) from dest')).toEqual(['2200,2200']);
    expect(await first.held('select count(distinct lake) from headrace_receipts')).toEqual(['4']);
  });

  test('of two workers that both hold a file, one writes it', async () => {
    const project = await setUp(name, sending());
    const outcomes = await inShifts(project, async ({ land, shift }) => {
      await land('a/1.csv', many(2000));
      // They share a presence, so each takes the other's claim for its own.
      return Promise.all([shift(), shift()]);
    });
    expect(outcomes.flat().map(({ error }) => error)).toEqual([null, null]);
    expect(await project.held('select count(*) from dest')).toEqual(['2000']);
  });

  test('increments go on from the checkpoint in the database, each lake from its own', async () => {
    const copy = pipeline('copy', { a: { table: 'staging.a', incremental: true } }, [], [into()]);
    const project = await setUp(name, [...load('a', FIELDS), copy]);
    await project.load('a/1.csv', csv('1,a'));
    await project.load('a/2.csv', csv('2,b'));
    expect(await project.json('run', 'copy')).toMatchObject([{ status: 'skipped' }]);
    await project.json('run', 'copy', '--full-refresh');
    expect(await project.held()).toEqual(['1,a', '2,b']);

    await new TestProject([...load('a', FIELDS), copy], project.env).load('a/1.csv', csv('7,theirs'));
    expect((await project.drop('a/3.csv', csv('3,c'))).at(-1)).toMatchObject({ rows: { read: 1 }, warnings: [] });
    expect((await project.cli('run', 'copy', '--full-refresh')).stderr).toContain('rows that t.copy did not write');
    expect(await project.held()).toEqual(['1,a', '2,b', '3,c', '7,theirs']);

    await project.db.sql('drop table dest');
    await project.json('run', 'copy');
    expect(await project.held()).toEqual(['1,a', '2,b', '3,c']);
  });

  test('a replay appends just the rows that now pass', async () => {
    const upTo = (most) => sending({}, { more: { checks: [{ condition: `id <= ${most}` }] } });
    const project = await setUp(name, upTo(1));
    const { runId } = await project.load('a/1.csv', csv('1,a', '2,b', '3,c'));
    await project.load('a/2.csv', csv('0,later'));
    project.define(upTo(2));
    await project.json('replay', runId);
    await project.json('replay', runId);
    expect(await project.held()).toEqual(['0,later', '1,a', '2,b']);
  });

  test('XML names the server and a secret with the login, and a wrong password shows no secret', async () => {
    const project = await setUp(name, [source('a', FIELDS)]);
    const { user, password, name: database } = project.db;
    project.write(
      'pipelines/t/send.xml',
      `<pipeline id="send"><sources><sourceRef id="a"/></sources><targets>
        <database id="crm" jdbcUrl="jdbc:${isPostgres ? 'postgresql' : name}://127.0.0.1:${servers[name].port}/${database}"
          userSecretRef="LOGIN" mode="merge" keys="id" writeBatchSize="1" isolationLevel="READ_COMMITTED">
          <table name="${isPostgres ? 'public' : database}.dest"/>
        </database>
      </targets></pipeline>`,
    );
    project.env.HEADRACE_SECRET_LOGIN = JSON.stringify({ username: user, password: `${password}!` });
    const error = await project.failure('a/1.csv', csv('1,a', '2,b'));
    expect(error).toContain('refused the login. Check the user and the password in "jdbcUrl" and the secret LOGIN.');
    expect(`${error}${Object.values(project.files('ops'))}`).not.toMatch(new RegExp(`Hush|${user}`));
    project.env.HEADRACE_SECRET_LOGIN = JSON.stringify({ username: user, password });
    await project.json('run', 'send');
    expect(await project.held()).toEqual(['1,a', '2,b']);
  });
});

test('an incremental extract from one database goes on from its checkpoint in another', async () => {
  const from = { secret: 'FROM', table: 'origin', incremental: { column: 'id', keys: ['id'] } };
  const project = await setUp('mariadb', sending({}, { more: { file: undefined, database: from } }));
  const origin = await servers.postgres.newDatabase();
  project.env.HEADRACE_SECRET_FROM = origin.url;
  for (const sql of ["create table origin as select 1 as id, 'a' as v", "insert into origin values (2, 'b')"]) {
    await origin.sql(sql);
    expect(await project.json('run', 'send')).toMatchObject([{ rows: { read: 1, written: 1 } }]);
  }
  expect(await project.held()).toEqual(['1,a', '2,b']);
});

test("a user who may create no table writes with the manual's table of receipts", async () => {
  const manual = readFileSync(new URL('../../../docs/database-targets.md', import.meta.url), 'utf8');
  const project = await setUp('postgres', sending({ ...MERGE, table: 'locked.dest' }));
  const { user, name } = project.db;
  await servers.postgres.admin(
    `create schema locked; set search_path = locked; ${/```sql([^`]+)/.exec(manual)[1]}
    create table dest (id int generated always as identity, v text);
    grant usage on schema locked to ${user}; grant select, insert, update on dest, headrace_receipts to ${user}`,
    name,
  );
  await project.load('a/1.csv', csv('7,a'));
  await project.load('a/2.csv', csv('7,b'));
  expect(await project.held('select * from locked.dest')).toEqual(['7,b']);
});

test('a file that a constraint refuses reaches no table, so its correction loads alone', async () => {
  const definitions = load('a', { id: 'int' }, { targets: [{ database: { secret: 'DB', table: 'dest' } }] });
  const project = await setUp('postgres', definitions, 'create table dest (id int primary key)');
  expect(await project.failure('a/1.csv', 'id\n1\n1\n')).toContain('a key is there already');
  await project.load('a/1.csv', 'id\n1\n2\n');
  expect(await project.rows('select id from t.staging.a order by id')).toEqual([[1], [2]]);
});

test('two names for one table are refused before either is written', async () => {
  const db = await servers.postgres.newDatabase();
  const targets = ['dest', 'public.dest'].map((table) => ({ database: { secret: 'DB', table } }));
  const definitions = [source('a', { id: 'int' }), pipeline('send', { a: { source: 'a' } }, [], targets)];
  const [{ error }] = await new TestProject(definitions, { HEADRACE_SECRET_DB: db.url }).drop('a/1.csv', 'id\n1\n');
  expect(error).toContain('are one table');
  expect(await db.sql("select to_regclass('dest')")).toEqual([[null]]);
});

test('PostgreSQL is not given a name that it would cut', async () => {
  const project = await setUp('postgres', sending({ table: 'é'.repeat(32) }));
  expect(await project.failure('a/1.csv', csv('1,a'))).toContain('cuts names at 63 bytes');
});

test('MariaDB is not given keys that its collation takes for one', async () => {
  const project = await setUp(
    'mariadb',
    sending({ mode: 'merge', keys: 'v' }),
    'create table dest (id int, v char(9))',
  );
  expect(await project.failure('a/1.csv', csv('1,a', '2,A'))).toContain('takes some different keys (v) for the same');
});

test('MariaDB gets the same values without LOAD DATA LOCAL, whatever its modes', async () => {
  const { admin } = servers.mariadb;
  await admin("set global local_infile = 0, global sql_mode = 'NO_BACKSLASH_ESCAPES,EMPTY_STRING_IS_NULL'");
  onTestFinished(() => admin('set global local_infile = 1, global sql_mode = default'));
  await keepsEveryValue('mariadb', {});
  const fields = { id: 'int', flag: 'boolean' };
  const ddl = 'create table dest (id int auto_increment primary key, flag bit(1))';
  const project = await setUp('mariadb', sending({ writeBatchSize: 50_000 }, { fields }), ddl);
  await project.load('a/1.csv', `id,flag\n${Array.from({ length: 33_000 }, (_, id) => `${id},${id % 2}\n`).join('')}`);
  expect(await project.held('select count(*), min(id), sum(flag) from dest')).toEqual(['33000,0,16500']);
});

test('a NUL character is named as what PostgreSQL cannot hold, with a remedy that works', async () => {
  const project = await setUp('postgres', sending());
  const rows = jsonl({ id: 1, v: 'a\0b' }, { id: 2, v: 'c' });
  expect(await project.failure('a/1.jsonl', rows)).toBe(
    `DB/dest: "v" has a NUL character in 1 row, which no text there can hold. Take it out in a step, as with replace(v, chr(0), '').`,
  );
  project.define(sending({}, { steps: [{ derive: { v: "replace(v, chr(0), '')" } }] }));
  await project.json('run');
  expect(await project.held()).toEqual(['1,ab', '2,c']);
});
