import { isUtf8 } from 'node:buffer';
import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { BadFileError, hasCode } from '../support/errors.ts';
import type { LocalFile } from './spec.ts';

/*
 * Scanners see a file as "byte text", one character a byte. All that they look for is ASCII, so this
 * finds it without decoding, and writes UTF-8 back untouched.
 */

export const LONGEST_RECORD = 16 * 2 ** 20;
const CHUNK = 2 ** 17;
const UTF8_MARK = '\xEF\xBB\xBF';

export async function firstBytes(path: string, count: number): Promise<Buffer> {
  const handle = await open(path);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(count), 0, count, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

export async function unzipped(file: LocalFile): Promise<LocalFile> {
  if ((await firstBytes(file.path, 2)).toString('hex') !== '1f8b') return file;
  const path = `${file.path}.plain`;
  try {
    await pipeline(createReadStream(file.path), createGunzip({ chunkSize: CHUNK }), createWriteStream(path));
  } catch (error) {
    if (!hasCode(error, 'Z_BUF_ERROR', 'Z_DATA_ERROR')) throw error;
    throw new BadFileError(`${file.name} is an incomplete or damaged gzip file. Send it again.`);
  }
  return { name: file.name, path };
}

export async function* byteText(file: LocalFile): AsyncGenerator<string> {
  let first = true;
  for await (const chunk of createReadStream(file.path, {
    encoding: 'latin1',
    highWaterMark: CHUNK,
  }) as AsyncIterable<string>) {
    if (first && /^(\xFF\xFE|\xFE\xFF)/.test(chunk))
      throw new BadFileError(`${file.name} is UTF-16. Save it as UTF-8.`);
    yield first && chunk.startsWith(UTF8_MARK) ? chunk.slice(UTF8_MARK.length) : chunk;
    first = false;
  }
}

export function requireUtf8(text: string, file: LocalFile, line: number): void {
  if (/[\x80-\xFF]/.test(text) && !isUtf8(Buffer.from(text, 'latin1'))) {
    throw new BadFileError(`${file.name}, line ${line}: the text is not UTF-8. Save the file as UTF-8.`);
  }
}

export function requireShort(text: string, file: LocalFile, line: number): void {
  if (text.length > LONGEST_RECORD) {
    throw new BadFileError(
      `${file.name}, line ${line}: a row is longer than ${LONGEST_RECORD / 2 ** 20} MiB. Check the file's format.`,
    );
  }
}

/** Writes byte text beside a file, and tells where. */
export async function writeBeside(file: LocalFile, chunks: AsyncIterable<string>): Promise<string> {
  const path = `${file.path}.rows`;
  await pipeline(chunks, createWriteStream(path, { encoding: 'latin1' }));
  return path;
}
