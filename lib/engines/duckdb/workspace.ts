import { join } from 'node:path';
import type { ObjectStore } from '../../lake/adapters.ts';
import type { Database } from '../../sql/duckdb/database.ts';
import { quoteName } from '../../sql/duckdb/text.ts';

/** A database, its scratch folder, and the store that files come from and go to. */
export class Workspace {
  /** The table files fetched so far. They never change, so each is fetched once. */
  readonly fetched = new Set<string>();
  private named = 0;

  constructor(
    readonly database: Database,
    readonly scratch: string,
    readonly objects: ObjectStore,
  ) {}

  newPath(): string {
    return join(this.scratch, `out-${++this.named}`);
  }

  /** Stores a query's rows, in order, under a name that no dataset can have. */
  async store(query: string): Promise<{ table: string; rows: number }> {
    const table = quoteName(`#${++this.named}`);
    return { table, rows: await this.database.store(table, query) };
  }
}
