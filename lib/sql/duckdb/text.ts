import { type DataType, digitsOf, elementOf, type PlainType, parseType } from '../types.ts';

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

/** Text for every row of a column. As an ENUM it takes one byte a row, and still becomes a string in Parquet. */
export function repeatedText(text: string): string {
  return `CAST(${quoteText(text)} AS ENUM(${quoteText(text)}))`;
}

export function quoteTexts(texts: readonly string[]): string {
  return `[${texts.map(quoteText).join(', ')}]`;
}

const SPELLINGS: Record<PlainType, string> = {
  string: 'VARCHAR',
  boolean: 'BOOLEAN',
  int: 'INTEGER',
  long: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  binary: 'BLOB',
};

export function typeSql(type: DataType): string {
  const element = elementOf(type);
  if (element) return `${typeSql(element)}[]`;
  return digitsOf(type) ? type.toUpperCase() : SPELLINGS[type as PlainType];
}

export function nullOf(type: DataType): string {
  return `CAST(NULL AS ${typeSql(type)})`;
}

const NEAREST_TYPES: Record<string, DataType> = {
  ...Object.fromEntries(Object.entries(SPELLINGS).map(([ours, theirs]) => [theirs, ours as DataType])),
  TINYINT: 'int',
  SMALLINT: 'int',
  UTINYINT: 'int',
  USMALLINT: 'int',
  UINTEGER: 'long',
  // A sum of integers. One beyond a long fails the cast rather than wrap.
  HUGEINT: 'long',
  UBIGINT: 'decimal(20,0)',
  'TIMESTAMP WITH TIME ZONE': 'timestamp',
  TIMESTAMP_S: 'timestamp',
  TIMESTAMP_MS: 'timestamp',
  JSON: 'string',
  UUID: 'string',
  '"NULL"': 'string',
};

/** The type that stores values of a DuckDB type, if one does. */
export function typeFromSql(spelling: string): DataType | undefined {
  if (spelling.endsWith('[]')) {
    const element = typeFromSql(spelling.slice(0, -2));
    return element && `list<${element}>`;
  }
  return spelling.startsWith('DECIMAL') ? parseType(spelling.toLowerCase()) : NEAREST_TYPES[spelling];
}
