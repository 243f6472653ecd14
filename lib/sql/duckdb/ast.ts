/* The parts of `json_serialize_sql`'s output that Headrace reads. Numbers under `value` arrive as text. */

export interface AstType {
  id: string;
  type_info: { width?: number; scale?: number; child_type?: AstType; name?: string } | null;
}

export interface AstValue {
  type: AstType;
  is_null: boolean;
  value?: string | boolean | { upper: string; lower: string };
}

export interface AstOrder {
  type: string;
  null_order: string;
  expression: AstExpression;
}

export interface AstCall {
  function_name: string;
  catalog: string;
  schema: string;
  children: AstExpression[];
  distinct: boolean;
}

export interface AstFunction extends AstCall {
  class: 'FUNCTION';
  is_operator: boolean;
  export_state: boolean;
  filter: AstExpression | null;
  order_bys: { orders: AstOrder[] };
}

export interface AstWindow extends AstCall {
  class: 'WINDOW';
  partitions: AstExpression[];
  orders: AstOrder[];
  arg_orders: AstOrder[];
  start: string;
  end: string;
  start_expr: AstExpression | null;
  end_expr: AstExpression | null;
  offset_expr: AstExpression | null;
  default_expr: AstExpression | null;
  filter_expr: AstExpression | null;
  ignore_nulls: boolean;
  exclude_clause: string;
}

export interface AstStar {
  class: 'STAR';
  relation_name: string;
  columns: boolean;
  expr: AstExpression | null;
  exclude_list: string[];
  qualified_exclude_list: { table: string; column: string }[];
  replace_list: { key: string; value: AstExpression }[];
  rename_list: unknown[];
}

export type AstExpression = { type: string; alias: string } & (
  | AstFunction
  | AstWindow
  | AstStar
  | { class: 'COLUMN_REF'; column_names: string[] }
  | { class: 'CONSTANT'; value: AstValue }
  | { class: 'PARAMETER'; identifier: string }
  | { class: 'CAST'; child: AstExpression; cast_type: AstType; try_cast: boolean }
  | { class: 'COMPARISON'; left: AstExpression; right: AstExpression }
  | { class: 'CONJUNCTION' | 'OPERATOR'; children: AstExpression[] }
  | { class: 'BETWEEN'; input: AstExpression; lower: AstExpression; upper: AstExpression }
  | { class: 'CASE'; case_checks: { when_expr: AstExpression; then_expr: AstExpression }[]; else_expr: AstExpression }
  | { class: 'LAMBDA'; lhs: AstExpression; expr: AstExpression }
  | {
      class: 'SUBQUERY';
      subquery_type: string;
      subquery: AstStatement;
      child: AstExpression | null;
      comparison_type: string;
    }
  | { class: 'COLLATE' | 'POSITIONAL_REFERENCE' | 'DEFAULT' }
);

export interface AstJoin {
  type: 'JOIN';
  left: AstRelation;
  right: AstRelation;
  condition: AstExpression | null;
  join_type: string;
  ref_type: string;
  using_columns: string[];
}

export interface AstTable {
  type: 'BASE_TABLE';
  catalog_name: string;
  schema_name: string;
  table_name: string;
  at_clause: unknown;
}

export type AstRelation = { alias: string; sample: unknown; column_name_alias?: string[] } & (
  | AstJoin
  | AstTable
  | { type: 'SUBQUERY'; subquery: AstStatement }
  | { type: 'EXPRESSION_LIST'; values: AstExpression[][] }
  | { type: 'TABLE_FUNCTION'; function: AstExpression; with_ordinality: string }
  | { type: 'EMPTY' | 'PIVOT' | 'SHOW_REF' }
);

export type AstModifier =
  | { type: 'ORDER_MODIFIER'; orders: AstOrder[] }
  | { type: 'LIMIT_MODIFIER'; limit: AstExpression | null; offset: AstExpression | null }
  | { type: 'DISTINCT_MODIFIER'; distinct_on_targets: AstExpression[] }
  | { type: 'LIMIT_PERCENT_MODIFIER' };

export interface AstSelect {
  type: 'SELECT_NODE';
  select_list: AstExpression[];
  from_table: AstRelation;
  where_clause: AstExpression | null;
  group_expressions: AstExpression[];
  group_sets: number[][];
  aggregate_handling: string;
  having: AstExpression | null;
  qualify: AstExpression | null;
  sample: unknown;
}

export interface AstSetOperation {
  type: 'SET_OPERATION_NODE';
  setop_type: 'UNION' | 'UNION_BY_NAME' | 'EXCEPT' | 'INTERSECT';
  setop_all: boolean;
  left: AstQuery;
  right: AstQuery;
}

export type AstQuery = {
  modifiers: AstModifier[];
  cte_map: { map: { key: string; value: { aliases: string[]; query: AstStatement } }[] };
} & (AstSelect | AstSetOperation | { type: 'RECURSIVE_CTE_NODE' });

export interface AstStatement {
  node: AstQuery;
}

export type AstAnswer =
  { error: false; statements: AstStatement[] } | { error: true; error_type: string; error_message: string };
