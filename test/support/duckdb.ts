import { DuckDBInstance } from '@duckdb/node-api';

/** A query's rows from a plain DuckDB, as a maker or reader of files that owes nothing to our code. */
export async function duckdb(sql) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    await connection.run("SET TimeZone = 'UTC'");
    return (await connection.runAndReadAll(sql)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
