import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Direction, RunStore } from '../adapters.ts';
import { createFile, namesIn, readJson, replaceFile, safeName } from './files.ts';

const EXTENSION = '.json';

/** A folder for each collection, a file for each document. */
export class FolderRunStore implements RunStore {
  constructor(private readonly root: string) {}

  get<T>(collection: string, key: string): Promise<T | undefined> {
    return readJson(this.path(collection, key));
  }

  put(collection: string, key: string, value: unknown): Promise<void> {
    return replaceFile(this.path(collection, key), JSON.stringify(value));
  }

  create(collection: string, key: string, value: unknown): Promise<boolean> {
    return createFile(this.path(collection, key), JSON.stringify(value));
  }

  remove(collection: string, key: string): Promise<void> {
    return rm(this.path(collection, key), { force: true });
  }

  async *scan<T>(
    collection: string,
    direction: Direction = 'ascending',
    prefix = '',
    after?: string,
  ): AsyncGenerator<T> {
    const names = (await namesIn(this.folder(collection))).filter((name) => name.endsWith(EXTENSION));
    const keys = names.map((name) => decodeURIComponent(name.slice(0, -EXTENSION.length))).sort();
    for (const key of direction === 'descending' ? keys.reverse() : keys) {
      const isPassed = after !== undefined && (direction === 'descending' ? key >= after : key <= after);
      const value = key.startsWith(prefix) && !isPassed ? await this.get<T>(collection, key) : undefined;
      if (value !== undefined) yield value;
    }
  }

  private folder(collection: string): string {
    return join(this.root, ...collection.split('/').map(safeName));
  }

  private path(collection: string, key: string): string {
    return join(this.folder(collection), safeName(key) + EXTENSION);
  }
}
