import { describeWireType, type WireType } from '../../model/kafka-types.ts';
import { describeFeature, featuresOf, type Mapping } from '../../plan/kafka.ts';
import type { Database } from '../../sql/duckdb/database.ts';
import { quoteName } from '../../sql/duckdb/text.ts';
import type { DataType } from '../../sql/types.ts';
import { BadRowsError, certain } from '../../support/errors.ts';
import { counted } from '../../support/words.ts';
import { columnOf, keyColumns, keysInWordsSql, type Latest, latestOf, type Supply } from './latest.ts';
import { misfitSql, sentSql } from './values.ts';

const MOST_FAULTS_SHOWN = 5;

type Field = ReturnType<typeof featuresOf>[number] & { name: string; type: DataType; wire: WireType };

/** The rows of a push: one for each key that is due, with the features of all datasets. */
export class Outgoing {
  private constructor(
    readonly database: Database,
    readonly id: string,
    readonly mapping: Mapping,
    readonly parts: Latest[],
    private readonly fields: Field[],
    /** With the keys, and each feature's value as its dataset has it. */
    readonly relation: string,
    readonly count: number,
  ) {}

  /** `owed` is what follows `FROM` for the keys that an earlier push may not have sent. */
  static async of(
    database: Database,
    id: string,
    mapping: Mapping,
    supplies: Supply[],
    owed?: string,
  ): Promise<Outgoing> {
    const parts: Latest[] = [];
    for (const supply of supplies) parts.push(await latestOf(database, id, mapping, supply));
    const fields = featuresOf(mapping).map((feature, index) => {
      const { dataset, view } = certain(
        parts.find((part) => part.dataset.name === feature.dataset),
        'a dataset',
      );
      const { type } = columnOf(dataset, feature.column);
      return { ...feature, name: `_value${index}`, type, wire: feature.group.type, view };
    });

    const keys = keyColumns(mapping).join(', ');
    const values = fields.map(({ view, column, name }) => `${view}.${quoteName(column)} AS ${name}`);
    const joined = `SELECT ${keys}, ${values.join(', ')} FROM ${parts.map(({ view }) => view).reduce((left, right) => `${left} FULL JOIN ${right} USING (${keys})`)}`;
    const due = [...parts.map((part) => part.due), ...(owed ? [`FROM ${owed}`] : [])].join(' UNION ALL ');
    const isAllDue = supplies.every(({ before }) => before === undefined);
    const relation = quoteName(`#${id} outgoing`);
    await database.run(
      `CREATE ${isAllDue && parts.length === 1 ? 'VIEW' : 'TABLE'} ${relation} AS ${isAllDue ? joined : `FROM (${joined}) SEMI JOIN (${due}) USING (${keys})`}`,
    );
    return new Outgoing(database, id, mapping, parts, fields, relation, await database.count(relation));
  }

  /** The query for the keys, and then the values, as they are sent. Only for rows that fit. */
  get sentSql(): string {
    const values = this.fields.map(
      (each) => `${sentSql(each.name, each.type, each.wire, each.default)} AS ${each.name}`,
    );
    return `SELECT ${[...keyColumns(this.mapping), ...values].join(', ')} FROM ${this.relation}`;
  }

  /** Fails if a value cannot be sent as it is. */
  async requireFit(): Promise<void> {
    const rules = this.fields.flatMap((field) => [
      { field, isAboutNull: false, breach: misfitSql(field.name, field.type, field.wire) },
      ...(field.default === undefined ? [{ field, isAboutNull: true, breach: `${field.name} IS NULL` }] : []),
    ]);
    const { counts } = await this.database.row<{ counts: bigint[] }>(
      `SELECT [${rules.map(({ breach }) => `count(CASE WHEN ${breach} THEN 1 END)`).join(', ')}] AS counts FROM ${this.relation}`,
    );
    const broken = rules.map((rule, index) => ({ ...rule, rows: Number(counts[index]) })).filter(({ rows }) => rows);
    if (broken.length === 0) return;

    const faults: string[] = [];
    for (const { field, isAboutNull, breach, rows } of broken.slice(0, MOST_FAULTS_SHOWN)) {
      const { key, value } = await this.database.row<{ key: string; value: string }>(
        `SELECT ${keysInWordsSql(this.mapping)} AS key, left(CAST(${field.name} AS VARCHAR), 60) AS value
        FROM ${this.relation} WHERE ${breach} ORDER BY ALL LIMIT 1`,
      );
      const [subject, howMany] = [`The ${describeFeature(field, field.group)}`, counted(rows, 'row')];
      faults.push(
        isAboutNull
          ? `${subject} has no value in ${howMany}, as for ${key}${this.parts.length > 1 ? `, where "${field.dataset}" has null or no row` : ''}. Give it a default.`
          : `${subject} does not fit in ${howMany}, as ${value} for ${key}: ${field.wire} takes ${describeWireType(field.wire)}. Choose a wider type, or make the values fit in a step.`,
      );
    }
    const hidden = broken.length - faults.length;
    throw new BadRowsError(
      [`${this.id}: nothing was sent.`, ...faults, ...(hidden ? [`And ${hidden} more.`] : [])].join('\n'),
    );
  }
}
