import { join } from 'node:path';
import type { Lake } from '../../../lake/adapters.ts';
import { judgeRepeats, type Repeats, repeatsSql } from '../../../lake/repeated-keys.ts';
import type { DatabaseTarget } from '../../../plan/plan.ts';
import { Database, type Limits } from '../../../sql/duckdb/database.ts';
import { quoteName, quoteText, quoteTexts } from '../../../sql/duckdb/text.ts';
import { BadRowsError } from '../../../support/errors.ts';
import { counted } from '../../../support/words.ts';
import { batchesIn, NULL_CELL } from './batches.ts';
import type { Pairing } from './fit.ts';

/** The rows that a database is about to get, in a DuckDB of their own. In a merge, only the last of each key. */
export class Outgoing {
  private paths = 0;

  private constructor(
    private readonly database: Database,
    private readonly scratch: string,
    private readonly target: DatabaseTarget,
    readonly count: number,
    readonly warnings: string[],
  ) {}

  /** `key` is that of a Parquet file, whose rows are in their order. */
  static use<T>(
    { lake, target, limits }: { lake: Lake; target: DatabaseTarget; limits?: Limits },
    key: string,
    work: (rows: Outgoing) => Promise<T>,
  ): Promise<T> {
    return lake.withScratch(async (scratch) => {
      const path = join(scratch, 'rows');
      if (!(await lake.objects.download(key, path))) throw new Error(`The rows for ${target.id} are gone from ${key}.`);
      const database = await Database.open(scratch, limits);
      try {
        const all = `read_parquet(${quoteText(path)}, hive_partitioning = false)`;
        const merges = target.mode === 'merge';
        const warnings = merges ? judgeRepeats(target, await database.row<Repeats>(repeatsSql(target.keys, all))) : [];
        await database.run(
          warnings.length
            ? `CREATE TABLE outgoing AS ${latestSql(target, all)}`
            : `CREATE VIEW outgoing AS FROM ${all}`,
        );
        return await work(new Outgoing(database, scratch, target, await database.count('outgoing'), warnings));
      } finally {
        database.close();
      }
    });
  }

  newPath(): string {
    return join(this.scratch, `file-${++this.paths}`);
  }

  /** Fails, without quoting a value, if the table would change or refuse one. */
  async requireFit(pairings: Pairing[]): Promise<void> {
    const nulls = await this.counts(pairings.map(({ name }) => `${quoteName(name)} IS NULL`));
    const misfits = await this.counts(
      pairings.map(({ name, fits }) => `${quoteName(name)} IS NOT NULL AND (${fits}) IS NOT TRUE`),
    );
    const withNul = await this.counts(pairings.map(({ hasNul = 'false' }) => hasNul));
    const faults = pairings.flatMap(({ name, held }, index) => [
      withNul[index] &&
        `"${name}" has a NUL character in ${counted(withNul[index], 'row')}, which no text there can hold. Take it out in a step, as with replace(${name}, chr(0), '').`,
      misfits[index] &&
        `"${name}" is ${held.type} there, which would change or refuse the value of ${counted(misfits[index], 'row')}. Widen the column, or make the values fit in a step.`,
      !held.isNullable &&
        nulls[index] &&
        `"${name}" takes no null there, and is null in ${counted(nulls[index], 'row')}. Give the field a default, or mark it "required".`,
    ]);
    if (faults.some(Boolean)) throw new BadRowsError(`${this.target.id}: ${faults.filter(Boolean).join(' ')}`);
  }

  async keysWithNulls(): Promise<string[]> {
    const { keys } = this.target;
    const nulls = await this.counts(keys.map((key) => `${quoteName(key)} IS NULL`));
    return keys.filter((_, index) => nulls[index]);
  }

  /** Answers with the path of a Parquet file. */
  async writeKeys(): Promise<string> {
    const path = this.newPath();
    const keys = this.target.keys.map(quoteName).join(', ');
    await this.database.run(`COPY (SELECT ${keys} FROM outgoing) TO ${quoteText(path)} (FORMAT parquet, CODEC zstd)`);
    return path;
  }

  /** The SQL of a cell that is 1 for a row whose key is in one of these files of `writeKeys`, and else 0. */
  isAmongSql(paths: string[]): string {
    if (paths.length === 0) return `'0'`;
    const same = this.target.keys.map(quoteName).map((key) => `later.${key} IS NOT DISTINCT FROM outgoing.${key}`);
    const later = `read_parquet(${quoteTexts(paths)}, hive_partitioning = false, union_by_name = true) AS later`;
    return `CASE WHEN EXISTS (FROM ${later} WHERE ${same.join(' AND ')}) THEN '1' ELSE '0' END`;
  }

  /** `cells` are the SQL of each one's text. */
  async batches(cells: string[]): Promise<AsyncIterable<Buffer>> {
    const path = this.newPath();
    const line = `concat_ws(chr(9), ${cells.map((cell) => `coalesce(${cell}, ${quoteText(NULL_CELL)})`).join(', ')})`;
    await this.database.run(
      `COPY (SELECT ${line} FROM outgoing) TO ${quoteText(path)} (FORMAT csv, HEADER false, QUOTE '', ESCAPE '', NEW_LINE '\\n')`,
    );
    return batchesIn(path, this.target.writeBatchSize);
  }

  private async counts(conditions: string[]): Promise<number[]> {
    const counts = conditions.map((condition) => `count(CASE WHEN ${condition} THEN 1 END)`).join(', ');
    const row = await this.database.row<{ counts: bigint[] }>(`SELECT [${counts}] AS counts FROM outgoing`);
    return row.counts.map(Number);
  }
}

function latestSql({ keys, orderBy }: DatabaseTarget, all: string): string {
  const lastFirst = [...orderBy, '_row'].map((name) => `${quoteName(name)} DESC`).join(', ');
  return `SELECT * FROM (SELECT *, row_number() OVER () AS _row FROM ${all})
    QUALIFY row_number() OVER (PARTITION BY ${keys.map(quoteName).join(', ')} ORDER BY ${lastFirst}) = 1 ORDER BY _row`;
}
