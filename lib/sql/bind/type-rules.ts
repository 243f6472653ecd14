import type { Expression, Operation } from '../tree.ts';
import { comparable, type DataType, isNumeric, isTemporal } from '../types.ts';
import type { Binding } from './scope.ts';

/* Mistakes of type that DuckDB accepts when it binds, and then trips over, or guesses at, row by row. */

const COMPARES = new Set([
  '=',
  '<>',
  '<',
  '<=',
  '>',
  '>=',
  'IS DISTINCT FROM',
  'IS NOT DISTINCT FROM',
  'IN',
  'NOT IN',
  'BETWEEN',
]);
const CONNECTS = new Set(['AND', 'OR', 'NOT']);

export function checkComparison({ operator, args }: Operation, binding: Binding): void {
  const [first, ...others] = args;
  if (!first || !COMPARES.has(operator)) return;
  for (const other of others) {
    if (fits(first, other, binding) && fits(other, first, binding)) continue;
    const column = [first, other].find((side) => side.kind === 'column');
    binding.mistakes.push({
      message: `Wrong type: ${described(first, binding)} cannot be compared with ${described(other, binding)}. Cast one of them, or correct the value.`,
      near: column?.name,
    });
  }
}

function fits(side: Expression, other: Expression, { types }: Binding): boolean {
  const type = types.get(side);
  if (!type) return true;
  if (other.kind !== 'literal') return comparable(type, types.get(other) ?? type);
  if (other.type === 'string') return readsAs(other.text, type);
  return other.type === 'null' || (other.type === 'number' ? isNumeric(type) : type === 'boolean');
}

function readsAs(text: string, type: DataType): boolean {
  if (isNumeric(type)) return /^([+-]?\d+(\.\d+)?|-?inf(inity)?|nan)$/i.test(text);
  if (isTemporal(type)) return /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])([T ][\d:.]+Z?)?$/.test(text);
  return type !== 'boolean' || /^(true|false)$/i.test(text);
}

function described(node: Expression, { types }: Binding): string {
  if (node.kind === 'literal')
    return node.type === 'string' ? `the text '${node.text}'` : `the ${node.type} ${node.text}`;
  return node.kind === 'column' ? `${node.name} (${types.get(node)})` : `a ${types.get(node)}`;
}

/** The parts of a condition that are not booleans by their form alone. */
export function doubtfulConditions(node: Expression): Expression[] {
  if (node.kind === 'literal' && (node.type === 'null' || node.type === 'boolean')) return [];
  if (node.kind === 'subquery' && node.test !== 'value') return [];
  if (node.kind !== 'operation') return [node];
  if (CONNECTS.has(node.operator)) return node.args.flatMap(doubtfulConditions);
  return COMPARES.has(node.operator) || node.operator.startsWith('IS ') ? [] : [node];
}
