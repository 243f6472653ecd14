const nines = (count) => '9'.repeat(count);

/** For each type, values at its edges, in the form of JSON output. */
export const EXTREMES = {
  string: ['', ' ', 'NULL', 'a\0b', 'it\'s "so"\n\\', 'żółć 日本語 🦆', 'z'.repeat(5000), '\u{10ffff}'.repeat(20)],
  boolean: [false, true],
  int: [-2147483648, 0, 2147483647],
  long: ['-9223372036854775808', '9007199254740993', '9223372036854775807'],
  float: [-3.4028235e38, 1e-45, 0.1, 3.4028235e38, 'NaN', 'Infinity', '-Infinity'],
  double: [-Number.MAX_VALUE, 5e-324, 0.1, Number.MAX_VALUE, 'NaN', 'Infinity', '-Infinity'],
  'decimal(2,2)': ['-0.99', '0.00', '0.01'],
  'decimal(9,2)': ['-9999999.99', '-1.28', '1.28', '9999999.99'],
  'decimal(18,0)': [`-${nines(18)}`, nines(18)],
  'decimal(19,4)': [`-${nines(15)}.9999`, '-0.0001', `${nines(15)}.9999`],
  'decimal(38,0)': [`-${nines(38)}`, '-1', nines(38)],
  'decimal(38,37)': [`-9.${nines(37)}`, `0.${'0'.repeat(36)}1`],
  date: ['0001-01-01', '1582-10-10', '1969-12-31', '1970-01-01', '9999-12-31'],
  timestamp: [
    '0001-01-01T00:00:00Z',
    '1969-12-31T23:59:59.999999Z',
    '1970-01-01T00:00:00.5Z',
    '9999-12-31T23:59:59.999999Z',
  ],
  binary: ['AA==', '/v8A', Buffer.alloc(300, 0xff).toString('base64')],
  'list<string>': [[], [null], ['a', '', '🦆']],
  'list<long>': [['-9223372036854775808', null]],
  'list<double>': [[0.1, 'NaN']],
  'list<decimal(38,2)>': [[`-${nines(36)}.99`]],
  'list<timestamp>': [['1969-12-31T23:59:59.999999Z']],
  'list<binary>': [['AP8=']],
  'list<list<int>>': [[], [[]], [null, [1, null], [2]]],
  'list<list<list<date>>>': [[[['1969-12-31'], []], null]],
};

const columns = Object.entries(EXTREMES).map(([type, values]) => ({
  name: `a_${type.replace(/\W+/g, '_')}`,
  type,
  values,
}));

/** A column for each type. */
export const ALL_TYPES = { id: 'int', ...Object.fromEntries(columns.map(({ name, type }) => [name, type])) };

/** Every extreme, down to a row of nulls. */
export const ALL_VALUES = Array.from(
  { length: Math.max(...columns.map(({ values }) => values.length)) + 1 },
  (_, id) => ({
    id,
    ...Object.fromEntries(columns.map(({ name, values }) => [name, values[id] ?? null])),
  }),
);

const INSTANTS = [
  '0001-01-01T00:00:00Z',
  '1968-12-31T23:59:59.999999Z',
  '1969-12-31T22:59:59.999999Z',
  '1969-12-31T23:00:00Z',
  '1969-12-31T23:59:59.999999Z',
  '1970-01-01T00:00:00Z',
  '1970-02-01T00:00:00Z',
  '2024-02-29T12:30:00Z',
];
const DAYS = ['0001-01-01', '1969-01-01', '1969-12-01', '1969-12-31', '1970-01-01', '9999-12-31'];

/** Partitioning, type, values, and how many partitions they fill together with a null. */
export const PARTITIONINGS = [
  ['value', 'string', ['', 'NULL', 'a/b=c%20', '../up', 'żółć 🦆', '\uffff', '🦆'], 8],
  ...['boolean', 'int', 'long', 'decimal(2,2)', 'decimal(9,2)', 'decimal(38,0)', 'date', 'timestamp'].map((type) => [
    'value',
    type,
    EXTREMES[type],
    EXTREMES[type].length + 1,
  ]),
  ['year(value)', 'date', DAYS, 5],
  ['month(value)', 'date', DAYS, 6],
  ['day(value)', 'date', DAYS, 7],
  ['year(value)', 'timestamp', INSTANTS, 6],
  ['month(value)', 'timestamp', INSTANTS, 7],
  ['day(value)', 'timestamp', INSTANTS, 7],
  ['hour(value)', 'timestamp', INSTANTS, 8],
];
