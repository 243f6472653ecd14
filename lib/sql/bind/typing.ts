import { col, derived, item, literal } from '../build.ts';
import { type Database, SqlError } from '../duckdb/database.ts';
import { typeFromSql, typeSql } from '../duckdb/text.ts';
import type { Column } from '../shape.ts';
import type { Item, Query, Select } from '../tree.ts';
import type { DataType } from '../types.ts';
import { nodesOf } from '../walk.ts';
import { type Describe, describer } from './describe.ts';
import { type Binding, type BoundQuery, type Mistake, traitsOf } from './scope.ts';

/** Asks DuckDB for the types of a bound query's columns, over datasets with no rows. */
export async function typeQuery(
  database: Database,
  bound: BoundQuery,
  binding: Binding,
): Promise<{ query: Query; columns: Column[] }> {
  const describe = describer(database, binding);
  const [answer, ...ofConditions] = await Promise.all([describe(bound.query), ...binding.conditions.map(describe)]);
  for (const [index, condition] of binding.conditions.entries()) {
    const types = ofConditions[index];
    const sqlType = types instanceof SqlError ? 'BOOLEAN' : (types?.[0] ?? '');
    if (sqlType === 'BOOLEAN') continue;
    const near = nodesOf(condition).find((node) => node.kind === 'column')?.name;
    binding.mistakes.push({
      message: `Wrong type: a condition must be true or false, and this one is ${typeFromSql(sqlType) ?? sqlType}.`,
      near,
    });
  }
  const sqlTypes = answer instanceof SqlError ? await typeOneByOne(bound.query, answer, describe, binding) : answer;
  const columns = bound.columns.map((column, index): Column => {
    const sqlType = column.broken ? undefined : sqlTypes[index];
    const type = sqlType === undefined ? undefined : typeFromSql(sqlType);
    if (sqlType && !type) {
      binding.mistakes.push({
        message: `Wrong type: "${column.name}" would be ${sqlType}, which a dataset cannot hold. Cast it, or take a part of it.`,
        near: column.name,
      });
    }
    return { name: column.name, type: type ?? 'string', ...traitsOf([column]), ...(type ? {} : { broken: true }) };
  });
  const exact = columns.every(({ type }, index) => typeSql(type) === sqlTypes[index]);
  return { query: exact ? bound.query : castTo(bound, columns), columns };
}

/** DuckDB stops at its first complaint. Trying each column alone finds them all, and types the sound ones. */
async function typeOneByOne(
  query: Query,
  first: SqlError,
  describe: Describe,
  { mistakes }: Binding,
): Promise<(string | undefined)[]> {
  const found: Mistake[] = [];
  const sqlTypes: (string | undefined)[] = [];
  if (query.kind === 'select') {
    const { groupBy } = query;
    const grouping = Array.isArray(groupBy)
      ? groupBy.flatMap((each) => (each.kind === 'position' ? each.index - 1 : []))
      : [];
    for (const [index, each] of query.items.entries()) {
      const items = query.items.map((other, place) =>
        place === index || grouping.includes(place) ? other : item(`c${place}`, literal(null)),
      );
      const answer = await describe({ ...query, items, where: undefined, having: undefined, qualify: undefined });
      if (answer instanceof SqlError) found.push(explained(answer, (each as Item).name));
      sqlTypes.push(answer instanceof SqlError ? undefined : answer[index]);
    }
  }
  // A window with a mistake has been reported, and left out.
  const follows = mistakes.length > 0 && first.message.includes('at least one window function');
  const distinct = [...found, ...(follows ? [] : [explained(first)])].filter(
    (each, index, all) => all.findIndex(({ message }) => message === each.message) === index,
  );
  // When every column fails alike, the fault is in what they share.
  const shared = distinct.length === 1 && found.length > 1 && found.length === sqlTypes.length;
  mistakes.push(...(shared ? [explained(first)] : distinct));
  return sqlTypes;
}

function explained({ message }: SqlError, column?: string): Mistake {
  const text = message.replace(/^[\w ]+ Error: /, '');
  const unknownFunction =
    /^(?:Scalar|Aggregate) Function with name "?(\w+)"? (?:does not exist|is not in the catalog)(?:!\nDid you mean "(?:\w+\.)?(\w+)")?/.exec(
      text,
    );
  if (unknownFunction) {
    const [, name, nearest] = unknownFunction;
    return { message: `Unknown function "${name}".${nearest ? ` Did you mean "${nearest}"?` : ''}`, near: name };
  }
  const call = /^(?:No function matches|Could not choose a best candidate function)[^'"]*['"](.+?)\((.*?)\)['"]/.exec(
    text,
  );
  if (!call) return { message: text.split('\n')[0] ?? text, near: column };
  const [, name, args = ''] = call;
  const types = args
    .split(', ')
    .map(
      (type): DataType | string =>
        typeFromSql(type.replace('STRING_LITERAL', 'VARCHAR').replace('_LITERAL', '')) ?? type.toLowerCase(),
    );
  return {
    message: `Wrong type: ${name} cannot take (${types.join(', ')}). Cast an argument, or use another function.`,
    near: column ?? name,
  };
}

function castTo(bound: BoundQuery, columns: Column[]): Select {
  return {
    kind: 'select',
    from: derived(bound.query, 'typed'),
    items: [
      ...columns.map(({ name, type }) =>
        item(name, { kind: 'cast', operand: col(name, 'typed'), type: typeSql(type) }),
      ),
      ...bound.own.map((name) => item(name, col(name, 'typed'))),
    ],
  };
}
