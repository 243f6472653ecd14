import { sameName } from '../../support/words.ts';
import type { Expression, Join, Query, Relation } from '../tree.ts';
import { nodesOf } from '../walk.ts';
import { asPlainJoins } from './as-of.ts';
import { cast } from './casts/cast.ts';
import { commonType } from './common-type.ts';
import { Expressions } from './expression.ts';
import { enclosed, Layer, typed } from './layer.ts';
import { refuse } from './not-portable.ts';
import { type NamedValue, type Outer, Scope, type Table, type Translation } from './scope.ts';
import { Value } from './value.ts';

export interface Rows {
  /** What follows FROM. */
  sql: string;
  tables: Table[];
}

type Source = { sql: string; columns: NamedValue[] };

export function translateRelation(relation: Relation, translation: Translation, outer?: Outer): Rows {
  if (relation.kind === 'join') return translateJoin(relation, translation, outer);
  const { sql, columns } = sourceOf(relation, translation, outer);
  const name = relation.alias ?? (relation.kind === 'dataset' ? relation.name : undefined);
  return { sql, tables: [{ name, columns: renamed(columns, relation.columnNames) }] };
}

function renamed(columns: NamedValue[], names: string[] = []): NamedValue[] {
  return names.length ? columns.map(({ name, value }, index) => ({ name: names[index] ?? name, value })) : columns;
}

function sourceOf(relation: Exclude<Relation, Join>, translation: Translation, outer?: Outer): Source {
  const ofQuery = (query: Query, within: Translation): Source =>
    enclosed(translation, translation.draft(query, within, outer));
  if (relation.kind === 'generated') return refuse(`the table function ${relation.call.name}`);
  if (relation.kind === 'derived') return ofQuery(relation.query, translation);
  if (relation.kind === 'values') return valuesOf(relation.rows, translation, outer);
  const namedQuery = translation.namedQueries.findLast(({ name }) => sameName(name, relation.name));
  if (namedQuery) {
    const { sql, columns } = ofQuery(namedQuery.query, namedQuery.within);
    return { sql, columns: renamed(columns, namedQuery.columnNames) };
  }
  const { sql, columns } = translation.around.relation(relation.name);
  const alias = translation.newAlias();
  return {
    sql: `${sql} ${alias}`,
    columns: columns.map(({ name, type }) => ({
      name,
      value: new Value(`${alias}.${translation.dialect.quoteName(name)}`, type),
    })),
  };
}

function valuesOf(nodes: Expression[][], translation: Translation, outer?: Outer): Source {
  const d = translation.dialect;
  const expressions = new Expressions(translation, new Scope([], outer));
  const given = nodes.map((row) => row.map((node) => expressions.value(node)));
  const types = (given[0] ?? []).map((_, index) =>
    commonType([{ type: 'null' }, ...given.flatMap((row) => row[index] ?? [])]),
  );
  const rows = given.map((row) =>
    row.map((value, index) => typed(d, cast(d, value, types[index] ?? value.type))).join(', '),
  );
  // Spark's VALUES takes no lambda and no subquery.
  const isPlain = !rows.some((row) => /->|SELECT |headrace_/.test(row));
  const body = isPlain ? `VALUES (${rows.join('), (')})` : `SELECT ${rows.join(' UNION ALL SELECT ')}`;
  const alias = translation.newAlias();
  return {
    sql: `(${body}) ${alias} (${types.map((_, index) => `c${index + 1}`).join(', ')})`,
    columns: types.map((type, index) => ({ name: `col${index}`, value: new Value(`${alias}.c${index + 1}`, type) })),
  };
}

function translateJoin(join: Join, translation: Translation, outer?: Outer): Rows {
  if (join.asOf)
    return join.matchesOnce ? translateJoin(asPlainJoins(join), translation, outer) : refuse('an ASOF join');
  if (join.using?.length) throw new Error('Internal error: an unbound USING reached the translator');
  if (nodesOf(join.on).some(({ kind }) => kind === 'subquery')) refuse("a subquery in a join's condition");
  const left = translateRelation(join.left, translation, outer);
  const right = translateRelation(join.right, translation, { scope: new Scope(left.tables, outer), isOpen: false });
  const other = join.right.kind === 'join' ? flattened(right, translation, '') : right;
  const both = [...left.tables, ...other.tables];
  if (!join.on) return { sql: `${left.sql} CROSS JOIN ${other.sql}`, tables: both };
  const on = new Expressions(translation, new Scope(both, outer)).filter(join.on, true);
  const keyword = join.type.toUpperCase();
  if (join.type !== 'semi' && join.type !== 'anti')
    return { sql: `${left.sql} ${keyword} JOIN ${other.sql} ON ${on}`, tables: both };
  if (translation.dialect.can.semiJoins)
    return { sql: `${left.sql} LEFT ${keyword} JOIN ${other.sql} ON ${on}`, tables: left.tables };
  return flattened(
    left,
    translation,
    ` WHERE ${join.type === 'anti' ? 'NOT ' : ''}EXISTS (SELECT 1 FROM ${other.sql} WHERE ${on})`,
  );
}

/** The same tables, as one relation. */
function flattened({ sql, tables }: Rows, translation: Translation, clauses: string): Rows {
  const layer = new Layer(translation);
  const lifted = tables.map((table) => ({
    ...table,
    columns: table.columns.map(({ name, value }) => ({ name, value: layer.lift(value) })),
  }));
  return { sql: layer.over(` FROM ${sql}${clauses}`), tables: lifted };
}
