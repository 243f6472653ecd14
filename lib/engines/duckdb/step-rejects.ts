import { tableId } from '../../model/table-name.ts';
import type { PlanStep } from '../../plan/plan.ts';
import { toText } from '../../sql/duckdb/convert.ts';
import { nullOf, quoteName, quoteText } from '../../sql/duckdb/text.ts';
import { tieBreakers } from '../../sql/shape.ts';
import type { EvaluationRequest } from '../engine.ts';
import type { Workspace } from './workspace.ts';

/** Writes a table of a step's rejects as intake writes a file's. Such a row may have no line, so its values go with it. */
export async function writeStepRejects(
  workspace: Workspace,
  { shape, blamed, message }: NonNullable<PlanStep['rejects']>,
  table: string,
  { plan, runId, delivery }: EvaluationRequest,
): Promise<string> {
  const [first] = plan.inputs;
  const whence = quoteText(delivery?.key ?? (first?.kind === 'table' ? tableId(first.table) : (first?.name ?? '')));
  const hasPlace = shape.own.includes('_line');
  const nulls = blamed.map((name) => `WHEN ${quoteName(name)} IS NULL THEN ${quoteText(name)}`);
  const members = shape.columns
    .filter(({ exposures }) => exposures.length === 0)
    .map(({ name, type }) => `${quoteText(`${name} = `)} || coalesce(${toText(quoteName(name), type)}, 'null')`);
  const path = workspace.newPath();
  await workspace.database.run(`COPY (
    SELECT ${hasPlace ? `coalesce(_source_file, ${whence})` : whence} AS file, ${hasPlace ? '_line' : nullOf('long')} AS line,
      CASE ${nulls.join(' ')} ELSE ${quoteText(blamed.at(-1) ?? '')} END AS field, ${quoteText(message)} AS reason,
      array_to_string([${members.join(', ')}], ', ') AS value, ${quoteText(runId)} AS run_id,
      row_number() OVER (ORDER BY ${tieBreakers(shape).map((name) => `rejects.${quoteName(name)}`)}) AS record
    FROM ${table} AS rejects) TO ${quoteText(path)} (FORMAT parquet)`);
  return path;
}
