import { expect, test } from 'vitest';
import { LARGEST_SAMPLE } from '../../lib/api/routes/drafting.ts';
import { sampleOf } from '../../lib/portal/wizard/sample.ts';

const sent = async (name, content) => Buffer.from((await sampleOf(new File([content], name))).content, 'base64');

test('a file that the API takes is sent whole, and a larger one that has no lines is refused', async () => {
  const bytes = Buffer.alloc(LARGEST_SAMPLE, 0xe9);
  expect((await sent('a.xlsx', bytes)).equals(bytes)).toBe(true);
  await expect(sent('a.xlsx', `${'a\n'.repeat(LARGEST_SAMPLE / 2)}a`)).rejects.toThrow('a.xlsx is larger than 2 MiB');
  await expect(sent('a.csv', 'a'.repeat(LARGEST_SAMPLE + 1))).rejects.toThrow('The first line of a.csv is longer');
});

test.each([
  ['line breaks within quotes', '', `1,"${'å\n'.repeat(500)}"\n`, 'utf8'],
  ['a stray quote', '0,5" nail\n', `1,${'å'.repeat(500)}\n`, 'utf8'],
  ['UTF-16, and the byte of a line feed within a character', '\ufeff', `1,${'\u010a'.repeat(500)}\n`, 'utf16le'],
])('of a large file with %s, as many whole rows as fit are sent', async (_what, start, row, encoding) => {
  const [first, each] = [start, row].map((text) => Buffer.byteLength(text, encoding));
  const fitting = Math.floor((LARGEST_SAMPLE - first) / each);
  const bytes = await sent('a.csv', Buffer.from(start + row.repeat(fitting + 5), encoding));
  expect(bytes.equals(Buffer.from(start + row.repeat(fitting), encoding))).toBe(true);
});
