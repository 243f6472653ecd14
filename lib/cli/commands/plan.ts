import type { Command } from 'commander';
import { tableId } from '../../model/table-name.ts';
import type { Plan, PlanInput } from '../../plan/plan.ts';
import { printQuery } from '../../sql/duckdb/print.ts';
import type { Column } from '../../sql/shape.ts';
import { type Context, planNamed } from '../context.ts';
import { asTable, toResultSet } from '../formats.ts';
import { printable } from '../terminal.ts';
import { engineOption } from './run.ts';

/** An input, a step or a target. */
interface Stage {
  stage: 'input' | 'step' | 'target';
  type: string;
  name: string;
  /** The relation that it makes or writes. */
  relation: string;
  columns: ReturnType<typeof describeColumn>[];
  sql: string | null;
}

export const COLUMN_FACTS = ['name', 'type', 'sensitive', 'masked', 'lineage'];

export function describeColumn({
  name,
  type,
  exposures,
  masked,
  lineage,
}: Column): Pick<Column, 'name' | 'type' | 'lineage'> & { sensitive: boolean; masked: string | null } {
  return { name, type, sensitive: exposures.length > 0, masked: masked ?? null, lineage };
}

export function addPlan(program: Command, context: Context): void {
  program
    .command('plan')
    .description("show a pipeline's columns, lineage and SQL")
    .argument('<name>', 'a pipeline, as name or app.name')
    .addOption(engineOption('whose SQL to show'))
    .action(async (name: string) => {
      const { terminal, options } = context;
      const stages = stagesOf(planNamed(await context.project(), name));
      if (options.format !== 'table')
        return context.show(toResultSet(stages, ['stage', 'type', 'name', 'relation', 'columns', 'sql']));
      for (const { stage, type, name: subject, relation, columns, sql } of stages) {
        const rows = columns.map((column) => ({
          ...column,
          sensitive: column.sensitive ? 'yes' : null,
          lineage: column.lineage.join(', '),
        }));
        const body = sql ? printable(sql) : asTable(toResultSet(rows, COLUMN_FACTS), terminal);
        const title = printable(`${stage} ${type} ${subject} ${stage === 'target' ? 'from' : 'as'} "${relation}"`);
        terminal.print(`${terminal.styled('bold', title)}\n${body.replace(/^/gm, '  ')}\n`);
      }
    });
}

function stagesOf({ inputs, steps, targets }: Plan): Stage[] {
  const originOf = (input: PlanInput): string =>
    input.kind === 'table' ? tableId(input.table) : input.kind === 'source' ? input.pattern : input.path;
  return [
    ...inputs.map((input) => ({
      stage: 'input' as const,
      type: input.kind,
      name: originOf(input),
      relation: input.name,
      shape: input.shape,
      sql: null,
    })),
    ...steps.map(({ type, dataset, relation, shape, query }) => ({
      stage: 'step' as const,
      type,
      name: dataset,
      relation,
      shape,
      sql: printQuery(query),
    })),
    ...targets.map(({ kind, id, relation, shape }) => ({
      stage: 'target' as const,
      type: kind,
      name: id,
      relation,
      shape,
      sql: null,
    })),
  ].map(({ shape, ...stage }) => ({ ...stage, columns: shape.columns.map(describeColumn) }));
}
