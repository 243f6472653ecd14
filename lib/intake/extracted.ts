import { columnIds, OWN_DIALECT, type Scan, scanSql } from './grid.ts';
import { matchColumns } from './match-columns.ts';
import type { Cell, Extracted, Field, Layout, LocalFile, Reading } from './spec.ts';

/** SQL. No value costs a server less to print. */
export const FIRST_CELL = 'NULL';

export function matchExtracted(name: string, columns: { name: string }[], fields: Field[]): Map<string, number> {
  const names = columns.map((column) => column.name);
  return matchColumns(name, names, fields, 'Set "column" on the fields to their names there.');
}

/** The columns are `c0`, `c1` and so on. */
export function extractedSql(path: string, { columns }: Extracted, way: Scan): string {
  const ids = columnIds({ names: columns.map(({ name }) => name) });
  return scanSql(path, ['_first', ...ids], OWN_DIALECT, way);
}

export function readExtracted(file: LocalFile, extracted: Extracted, { fields }: Layout): Reading {
  const { columns, rows } = extracted;
  const matched = matchExtracted(file.name, columns, fields);
  const cellAt = (index: number): Cell => ({
    sql: `c${index}`,
    type: 'string',
    native: columns[index]?.isTyped ? 'true' : undefined,
    scale: columns[index]?.scale,
  });
  const taken = new Set(matched.values());
  const reading = (way: Scan): Reading => ({
    from: extractedSql(file.path, extracted, way),
    cells: new Map([...matched].map(([field, index]) => [field, cellAt(index)])),
    others: columns.flatMap(({ name }, index) => (taken.has(index) ? [] : { ...cellAt(index), name })),
    line: 1,
    detected: {},
    warnings: [],
  });
  return {
    ...reading('parallel'),
    fallback: { neededFor: async (count) => count !== rows, reading: async () => reading('serial') },
  };
}
