import type { CheckDefinition, FileFormat } from '../model/source.ts';
import type { Expression } from '../sql/tree.ts';
import type { DataType, TypedColumn } from '../sql/types.ts';

export interface Field extends TypedColumn {
  required: boolean;
  sensitive: boolean;
  /** As text, to be read like a value in a file. */
  default?: string;
  format?: string;
  column?: string;
  description?: string;
}

/** The name by which a check's condition knows the row. */
export const CHECKED_ROW = 'row';

export interface RowCheck {
  field?: string;
  reason: string;
  onFailure: CheckDefinition['onFailure'];
  test:
    | { kind: 'condition'; condition: Expression }
    | { kind: 'unique'; columns: string[] }
    | { kind: 'references'; field: string; relation: string; column: string };
}

/** How to turn a file into typed rows. */
export interface ReadSpec {
  format?: FileFormat;
  delimiter?: string;
  fields: Field[];
  checks: RowCheck[];
  maxRejected?: number | string;
}

/** A file on scratch disk. */
export interface LocalFile {
  /** What the user calls it. */
  name: string;
  path: string;
}

/** SQL for one field's value as the file holds it. */
export interface Cell {
  sql: string;
  type: DataType;
  /** True where the value cannot fit, whatever its text. */
  unfit?: string;
}

/** One way to read a file's rows into DuckDB, in the file's order. Every member is SQL but for the last two. */
export interface Reading {
  from: string;
  /** By field name. A field that the file lacks has none. */
  cells: Map<string, Cell>;
  /** The line on which a row starts, or the number of the first when each row takes one line. */
  line: string | number;
  /** Why a row cannot be split into cells, or null. */
  malformed?: string;
  /** True for a row that holds nothing and is no row. */
  blank?: string;
  warnings: string[];
  /** Set on a quick reading that suits only clean files. */
  fallback?: { neededFor(rowCount: number): Promise<boolean>; reading(): Promise<Reading> };
}

export const NO_ROWS: Reading = { from: '(SELECT 1 WHERE false)', cells: new Map(), line: 1, warnings: [] };
