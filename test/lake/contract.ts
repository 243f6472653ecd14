import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { tableFolder } from '../../lib/lake/adapters.ts';
import { emptyMetadata } from '../../lib/lake/iceberg/metadata.ts';
import { collect } from '../../lib/support/collections.ts';

const AWKWARD_NAMES = ['a b', '100%', '%41', 'é🦆', "it's", 'a+b=c', '@1.json', '.hidden', 'x'.repeat(200)];
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/**
 * What every set of adapters must do. `newLake(secrets)` makes an empty lake, and answers with a function that runs work
 * on it as one process would.
 */
export function lakeContract(newLake) {
  /** A test with a lake, and with `file(content)` for a path in its scratch folder. */
  const holds = (title, body, secrets = {}) =>
    test(title, () =>
      newLake(secrets)((lake) =>
        lake.withScratch((scratch) => {
          let made = 0;
          const file = (content) => {
            const path = join(scratch, `f${++made}`);
            if (content !== undefined) writeFileSync(path, content);
            return path;
          };
          return body({ ...lake, file });
        }),
      ),
    );

  describe('the object store', () => {
    holds('gives back what was stored, under any name', async ({ objects, file }) => {
      for (const name of AWKWARD_NAMES) {
        const key = `staging/t/${name}`;
        await objects.upload(key, file(name));
        const copy = file();
        expect(await objects.download(key, copy)).toBe(true);
        expect([readFileSync(copy, 'utf8'), String(await objects.read(key))]).toEqual([name, name]);
        expect(objects.keyOf(objects.uri(key))).toBe(key);
      }
    });

    holds('tells of what is absent without failing', async ({ objects, file }) => {
      await objects.remove('staging/none');
      expect(await objects.read('staging/none')).toBeUndefined();
      expect(await objects.download('staging/none', file())).toBe(false);
      expect(await objects.list('staging/none')).toEqual([]);
      expect(objects.keyOf('s3://elsewhere/staging/a')).toBeUndefined();
      expect(objects.keyOf('/elsewhere/staging/a')).toBeUndefined();
    });

    holds('lists a folder whole and in order, without its neighbours', async ({ objects }) => {
      for (const key of ['a/z', 'a/b/c', 'a/b.csv', 'ab/x']) await objects.write(`service/${key}`, Buffer.from(''));
      expect((await objects.list('service/a')).map(({ key }) => key)).toEqual([
        'service/a/b.csv',
        'service/a/b/c',
        'service/a/z',
      ]);
    });

    holds('tells the sizes of objects, and the folders in a folder', async ({ objects }) => {
      for (const key of ['t/a/x', 't/a b+c/y/z', 't/file']) await objects.write(`service/${key}`, Buffer.from(key));
      expect(await objects.list('service/t/a')).toMatchObject([{ size: 5 }]);
      expect((await objects.folders('service/t')).sort()).toEqual(['a', 'a b+c']);
      expect(await objects.folders('service')).toEqual(['t']);
    });

    holds('tells when an object was written', async ({ objects }) => {
      const before = Date.now();
      await objects.write('service/t/x', Buffer.from(''));
      const [{ modified }] = await objects.list('service/t');
      // S3 drops the fraction of a second.
      expect(modified).toBeGreaterThan(before - 1100);
      expect(modified).toBeLessThanOrEqual(Date.now());
    });

    holds('moves an object to any name, over what is there', async ({ objects }) => {
      for (const name of [...AWKWARD_NAMES, 'a b']) {
        await objects.write(`restricted/t/${name}`, Buffer.from(name));
        expect(await objects.move(`restricted/t/${name}`, 'service/t/é ?#+%.csv')).toBe(true);
        expect(String(await objects.read('service/t/é ?#+%.csv'))).toBe(name);
      }
      expect(await objects.list('restricted/t')).toEqual([]);
    });

    holds('moves an object only once', async ({ objects }) => {
      await objects.write('restricted/from', Buffer.from('old'));
      expect(await objects.move('restricted/from', 'service/to')).toBe(true);
      await objects.write('service/to', Buffer.from('new'));
      expect(await objects.move('restricted/from', 'service/to')).toBe(false);
      expect(String(await objects.read('service/to'))).toBe('new');
    });

    holds('joins objects end to end, small or large enough for S3 to copy', async ({ objects }) => {
      for (const size of [3, 5 * 2 ** 20]) {
        const pieces = [Buffer.alloc(size, 'a'), Buffer.alloc(size, 'b'), Buffer.from('c')];
        const keys = pieces.map((_, index) => `work/t/${index}`);
        for (const [index, key] of keys.entries()) await objects.write(key, pieces[index]);
        await objects.join(keys, 'restricted/t/whole');
        expect((await objects.read('restricted/t/whole')).equals(Buffer.concat(pieces))).toBe(true);
        expect((await objects.list('work/t')).map(({ key }) => key)).toEqual(keys);
      }
    });

    holds('removes by tag only the object that was listed', async ({ objects }) => {
      const write = async (text) => {
        await objects.write('service/a/x', Buffer.from(text));
        return (await objects.list('service/a'))[0].tag;
      };
      const [old, current] = [await write('old'), await write('new')];
      await objects.remove('service/a/x', old);
      expect(String(await objects.read('service/a/x'))).toBe('new');
      await objects.remove('service/a/x', current);
      expect(await objects.list('service/a')).toEqual([]);
    });
  });

  describe('the catalog', () => {
    holds('lets one of many commits on a version win', async ({ catalog, objects }) => {
      const name = { app: 't', layer: 'staging', name: 'a' };
      const metadata = emptyMetadata(objects.uri(tableFolder(name)));
      expect(await catalog.list()).toEqual([]);
      for (const round of ['create', 'update']) {
        const base = await catalog.load(name);
        const won = await times(8, (index) =>
          catalog.commit(name, base, { ...metadata, properties: { by: round + index } }),
        );
        expect(won.filter(Boolean)).toHaveLength(1);
        expect((await catalog.load(name)).metadata.properties).toEqual({ by: round + won.indexOf(true) });
      }
      expect(await catalog.list()).toEqual([name]);
    });

    holds('adopts a table once, and goes on from it', async ({ catalog, objects }) => {
      const name = { app: 't', layer: 'service', name: 'a' };
      const metadata = emptyMetadata(objects.uri(tableFolder(name)));
      expect(await catalog.uuidOf(name)).toBeUndefined();
      expect([await catalog.adopt(name, metadata, 7), await catalog.adopt(name, metadata, 7)]).toEqual([true, false]);
      expect(await catalog.uuidOf(name)).toBe(metadata['table-uuid']);
      expect(await catalog.commit(name, await catalog.load(name), metadata)).toBe(true);
      expect((await catalog.load(name)).metadataUri).toMatch(/\/(v9|00009-.*)\.metadata\.json$/);
    });
  });

  describe('the run store', () => {
    holds('scans a collection in the order of its keys', async ({ store }) => {
      const keys = [...AWKWARD_NAMES, 'a', 'a.b', 'a/b'];
      for (const key of keys) await store.put('c', key, { key });
      await store.put('c/below', 'k', { key: 'other' });
      const sorted = keys.toSorted().map((key) => ({ key }));
      expect(await collect(store.scan('c'))).toEqual(sorted);
      expect(await collect(store.scan('c', 'descending'))).toEqual(sorted.toReversed());
      expect(await collect(store.scan('none'))).toEqual([]);
      expect(await collect(store.scan('c', 'descending', 'a.'))).toEqual([{ key: 'a.b' }]);
      expect(await collect(store.scan('c', 'ascending', '', sorted[1].key))).toEqual(sorted.slice(2));
      expect(await collect(store.scan('c', 'descending', '', `${sorted[1].key}\t`))).toEqual([sorted[1], sorted[0]]);
    });

    holds('holds many documents, and large ones', async ({ store }) => {
      await times(100, (index) => store.put('c', String(1000 + index), index));
      expect(await collect(store.scan('c'))).toEqual(await times(100, (index) => index));
      const large = { text: 'é'.repeat(300_000) };
      expect(await store.create('large', 'k', large)).toBe(true);
      expect([await store.get('large', 'k'), ...(await collect(store.scan('large')))]).toEqual([large, large]);
    });

    holds('lets one of many create a key, until it is removed', async ({ store }) => {
      const won = await times(8, (index) => store.create('c', 'k', index));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(await store.get('c', 'k')).toBe(won.indexOf(true));
      await store.remove('c', 'k');
      expect(await store.get('c', 'k')).toBeUndefined();
      expect(await store.create('c', 'k', 'again')).toBe(true);
    });
  });

  describe('landing', () => {
    holds('keeps and orders every version of a key', async ({ landing, file }) => {
      const landed = await times(5, async (index) => [await landing.land('t/a.csv', file(`v${index}`)), `v${index}`]);
      landed.sort(([a], [b]) => (a.id < b.id ? -1 : 1));
      for (const [index, [version, content]] of landed.entries()) {
        const copy = file();
        await landing.download(version, copy);
        expect(readFileSync(copy, 'utf8')).toBe(content);
        expect(version).toMatchObject({ size: 2, sha256: createHash('sha256').update(content).digest('hex') });
        expect(await landing.previous(version)).toEqual(landed[index - 1]?.[0]);
      }
    });

    holds('takes bytes as they come, and keeps none of those that end in an error', async ({ landing }) => {
      async function* bytes(error) {
        yield* [Buffer.from('ab'), Buffer.from('c')];
        if (error) throw error;
      }
      await expect(landing.land('t/a.csv', bytes(new Error('cut')))).rejects.toThrow('cut');
      const landed = await landing.land('t/a.csv', bytes());
      expect([String(await landing.read(landed, 0, 9)), await landing.previous(landed)]).toEqual(['abc', undefined]);
    });

    holds('reads a range of a version that is no longer the latest', async ({ landing, file }) => {
      const [first, empty] = [
        await landing.land('t/a.csv', file('0123456789')),
        await landing.land('t/a.csv', file('')),
      ];
      const ranges = [
        [0, 3],
        [8, 5],
        [10, 1],
        [4, 0],
      ].map(([start, length]) => landing.read(first, start, length));
      expect((await Promise.all([...ranges, landing.read(empty, 0, 9)])).map(String)).toEqual([
        '012',
        '89',
        '',
        '',
        '',
      ]);
      expect(await landing.addressOf(first)).not.toEqual(await landing.addressOf(empty));
    });

    holds('keeps keys apart, even one that is a folder of another', async ({ landing, file }) => {
      for (const key of ['t/a', ...AWKWARD_NAMES.map((name) => `t/a/${name}`)])
        expect(await landing.previous(await landing.land(key, file('x')))).toBeUndefined();
    });

    holds('finds the versions below a folder, oldest first', async ({ landing, file }) => {
      const landed = [];
      for (const key of ['t/a', 't/ab/0', 't/a/1', 't/a/b/2', 't/a/1'])
        landed.push(await landing.land(key, file(`${landed.length}`)));
      await landing.acknowledge(landed[2]);
      expect(await landing.versionsIn('t/a', undefined, landed[4])).toEqual(landed.slice(2));
      const [earlier, later] = ['2001', '2999'].map((year) => ({ id: year, landedAt: `${year}-01-01T00:00:00.000Z` }));
      expect([
        await landing.versionsIn('t/a', undefined, earlier),
        await landing.versionsIn('t/a', later, later),
      ]).toEqual([[], []]);
    });

    test('offers again what a process landed and never acknowledged', async () => {
      const withLake = newLake({});
      const left = await withLake(async ({ landing }) => {
        await landing.acknowledge(await landing.land('t/a', import.meta.filename));
        return landing.land('t/b', import.meta.filename);
      });
      expect(await withLake(({ landing }) => landing.abandoned())).toEqual([left]);
    });
  });

  describe('secrets', () => {
    holds(
      'give their values, and name the one that is missing',
      async ({ secrets }) => {
        expect(await secrets.current('KEY')).toBe('new');
        expect(await secrets.history('KEY')).toEqual(['new', 'old', 'older']);
        await expect(secrets.current('OTHER')).rejects.toThrow('The secret OTHER is not set.');
      },
      { KEY: 'new', KEY_PREVIOUS: 'old\nolder' },
    );

    holds('agree on the masking key when many ask at once', async ({ secrets }) => {
      expect([...new Set(await times(8, () => secrets.current('MASK_KEY')))]).toEqual([
        expect.stringMatching(/^.{32,}$/),
      ]);
    });
  });
}
