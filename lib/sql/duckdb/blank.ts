import { Database } from './database.ts';

/** No statement here has rows to share among threads, or would repay optimising. */
const SETTINGS = 'SET threads = 1; PRAGMA disable_optimizer';

/** Opening one takes longer than most uses of it, and `questionsTo` remembers its answers. */
let spare: Database | undefined;

/** Lends a database for questions about types and values. It serves again, so `work` must leave nothing in it. */
export async function withBlankDatabase<T>(work: (database: Database) => Promise<T>): Promise<T> {
  const database = (await takeSpare()) ?? (await openBlank());
  try {
    return await work(database);
  } finally {
    spare?.close();
    spare = database;
  }
}

async function takeSpare(): Promise<Database | undefined> {
  const database = spare;
  spare = undefined;
  try {
    await database?.run(SETTINGS);
    return database;
  } catch {
    // After a fatal error, DuckDB refuses every statement.
    database?.close();
    return undefined;
  }
}

async function openBlank(): Promise<Database> {
  const database = await Database.open();
  await database.run(SETTINGS);
  return database;
}
