import { randomUUID } from 'node:crypto';
import { copyFile, link, mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { HeadraceError, hasCode } from '../../support/errors.ts';

/* File operations that a crash or a power cut cannot leave half done. */

const TEMPORARY = '.tmp-';

export async function ifPresent<T>(pending: Promise<T>): Promise<T | undefined> {
  try {
    return await pending;
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

export async function readJson<T>(path: string): Promise<T | undefined> {
  const text = await ifPresent(readFile(path, 'utf8'));
  try {
    return text === undefined ? undefined : (JSON.parse(text) as T);
  } catch {
    throw new HeadraceError(`${path} is damaged. Restore it from a backup.`);
  }
}

export async function namesIn(folder: string): Promise<string[]> {
  return ((await ifPresent(readdir(folder))) ?? []).filter((name) => !name.startsWith(TEMPORARY)).sort();
}

export async function flush(path: string): Promise<void> {
  const handle = await open(path, 'r+');
  await handle.sync().finally(() => handle.close());
}

async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

export async function moveFile(from: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await rename(from, to);
  await flushFolder(dirname(to));
}

export async function replaceFile(path: string, body: string | Buffer): Promise<void> {
  await viaTemporary(path, body, (temporary) => rename(temporary, path));
}

/** False if the file exists. A hard link, unlike a rename, refuses to replace. */
export async function createFile(path: string, body: string | Buffer, mode?: number): Promise<boolean> {
  try {
    await viaTemporary(path, body, (temporary) => link(temporary, path), mode);
    return true;
  } catch (error) {
    if (hasCode(error, 'EEXIST')) return false;
    throw error;
  }
}

async function viaTemporary(
  path: string,
  body: string | Buffer,
  publish: (temporary: string) => Promise<void>,
  mode?: number,
): Promise<void> {
  const folder = dirname(path);
  const temporary = join(folder, TEMPORARY + randomUUID());
  await mkdir(folder, { recursive: true });
  const handle = await open(temporary, 'wx', mode);
  try {
    await handle
      .writeFile(body)
      .then(() => handle.sync())
      .finally(() => handle.close());
    await publish(temporary);
  } finally {
    await rm(temporary, { force: true });
  }
  await flushFolder(folder);
}

export async function linkOrCopy(from: string, to: string): Promise<void> {
  await link(from, to).catch(() => copyFile(from, to));
}

/** A part of a key as a file name that no file system objects to, and that cannot pass for one of ours. */
export function safeName(part: string): string {
  return part.replace(/[%@<>:"\\/|?*]|^\./g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
}
