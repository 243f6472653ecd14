import {
  DuckDBBlobValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  DuckDBTypeId,
  type DuckDBValueConverter,
  type Json,
  JsonDuckDBValueConverter,
  TIMESTAMP,
} from '@duckdb/node-api';
import { type Database, translated } from '../../sql/duckdb/database.ts';
import type { ResultSet } from '../engine.ts';

const NUMERIC = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\([\d,]+\))$/;

const toJson: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (value === null) return null;
  switch (type.typeId) {
    case DuckDBTypeId.BLOB:
      return value instanceof DuckDBBlobValue ? Buffer.from(value.bytes).toString('base64') : null;
    case DuckDBTypeId.TIMESTAMP:
      return String(value).replace(/^([\d-]+) ([\d:.]+)$/, '$1T$2Z');
    case DuckDBTypeId.TIMESTAMP_TZ:
      // The library would print it in the machine's zone.
      return value instanceof DuckDBTimestampTZValue
        ? toJson(new DuckDBTimestampValue(value.micros), TIMESTAMP, converter)
        : null;
    case DuckDBTypeId.FLOAT:
      return typeof value === 'number' && Number.isFinite(value) ? shortestFloat(value) : String(value);
    case DuckDBTypeId.INTERVAL:
      return String(value);
    default:
      return JsonDuckDBValueConverter(value, type, converter);
  }
};

export async function resultOf(database: Database, query: string): Promise<ResultSet> {
  const reader = await translated(database.connection.runAndReadAll(query));
  const columns = reader
    .deduplicatedColumnNames()
    .map((name, index) => ({ name, numeric: NUMERIC.test(String(reader.columnType(index))) }));
  return { columns, rows: reader.convertRows(toJson) };
}

/** 0.1 as a float is 0.10000000149011612 as a double. */
function shortestFloat(value: number): number {
  for (let digits = 1; ; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
}
