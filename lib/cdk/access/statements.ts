import * as iam from 'aws-cdk-lib/aws-iam';
import type { Names, Zone } from '../../lake/aws/names.ts';
import type { TableName } from '../../model/table-name.ts';
import type { Plan } from '../../plan/plan.ts';

/** What a role may do: `own` is the same size for any application, and `named` grows with its definitions. */
export interface Access {
  own: iam.PolicyStatement[];
  /** `prefix` limits the listing of a bucket. */
  named: { action: string; resources: string[]; prefix?: string }[];
}

export function allow(actions: string[], resources: string[], conditions?: iam.Conditions): iam.PolicyStatement {
  return new iam.PolicyStatement({ actions, resources, conditions });
}

export function allowListing(
  names: Names,
  zones: readonly Zone[],
  prefix: string,
  action = 's3:ListBucket',
): iam.PolicyStatement {
  const buckets = zones.map((zone) => names.bucketArn(zone));
  return allow([action], buckets, { StringLike: { 's3:prefix': `${prefix}*` } });
}

/** Glue authorizes a call on a table only if the catalog, its database and the table are all allowed. */
export function glueArns(names: Names, database: string, table = '*'): string[] {
  return ['catalog', `database/${database}`, `table/${database}/${table}`].map((resource) =>
    names.arn('glue', resource),
  );
}

export function allowLogging(names: Names): iam.PolicyStatement {
  return allow(['logs:CreateLogStream', 'logs:PutLogEvents'], [names.arn('logs', `log-group:${names.logGroup}:*`)]);
}

/** Only the tables that its pipelines read. Compilation has made sure that each is granted. */
export function foreignTables(names: Names, app: string, plans: Plan[], files: string): Access['named'] {
  const tables = plans.flatMap(({ inputs }) =>
    inputs.flatMap((input): TableName[] => (input.kind === 'table' ? [input.table] : [])),
  );
  return tables
    .filter((table) => table.app !== app)
    .flatMap((table) => [
      { action: 'glue:GetTable', resources: glueArns(names, names.database(table), table.name) },
      { action: 's3:GetObject', resources: [names.bucketArn(table.layer, `${table.app}/${table.name}/${files}`)] },
    ]);
}

export function allowItems(names: Names, actions: string[], keys: string[]): iam.PolicyStatement {
  return allow(
    actions.map((action) => `dynamodb:${action}`),
    [names.arn('dynamodb', `table/${names.runTable}`)],
    { 'ForAllValues:StringLike': { 'dynamodb:LeadingKeys': keys } },
  );
}
