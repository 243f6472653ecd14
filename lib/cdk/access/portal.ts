import type * as iam from 'aws-cdk-lib/aws-iam';
import { apiFunctionOf } from '../../api/aws/protocol.ts';
import { type Names, partitionKey } from '../../lake/aws/names.ts';
import { LAYERS } from '../../model/table-name.ts';
import { type Access, allow, allowItems, allowLogging, glueArns } from './statements.ts';

/** The collections of the run store that it writes, in any application's part. */
const WRITTEN = ['audit', 'summaries', 'proposal*', 'downloads', 'cancellations', 'queue/*', 'amendments/*'];

/**
 * It faces the internet, so it can read the rows of service tables and the rejects, and no landed file, key or row of another layer.
 * A "*" in place of an application matches "/" too, so each application's prefixes are named.
 */
export function portalAccess(names: Names, apps: string[]): Access {
  const each = (
    action: string,
    zone: Parameters<Names['bucketArn']>[0],
    ...paths: string[]
  ): Access['named'][number] => ({
    action,
    resources: apps.flatMap((app) => paths.map((path) => names.bucketArn(zone, `${app}/${path}`))),
  });
  const everyApp = (resource: string): string => `${names.prefix}-*-${resource}`;
  return {
    own: [
      allowLogging(names),
      allow(['dynamodb:GetItem', 'dynamodb:Query'], [names.arn('dynamodb', `table/${names.runTable}`)]),
      allowItems(
        names,
        ['PutItem'],
        WRITTEN.map((collection) => partitionKey('*', collection)),
      ),
      allow(
        ['s3:GetObject'],
        [
          names.bucketArn('service', '*'),
          ...LAYERS.map((layer) => names.bucketArn(layer, '*/metadata/*.metadata.json')),
        ],
      ),
      // Without it, S3 says "denied" of an object that is missing.
      allow(
        ['s3:ListBucket'],
        (['service', 'restricted', 'work'] as const).map((zone) => names.bucketArn(zone)),
      ),
      allow(['s3:ListBucketVersions'], [names.bucketArn('landing')]),
      allow(['s3:PutObject'], [names.bucketArn('landing', '*')]),
      allow(
        ['s3:GetObject', 's3:PutObject', 's3:DeleteObject', 's3:AbortMultipartUpload'],
        [names.bucketArn('work', '*/_downloads/*')],
      ),
      allow(['states:StartExecution'], [names.arn('states', `stateMachine:${everyApp('*')}`)]),
      allow(['states:DescribeExecution'], [names.arn('states', `execution:${everyApp('*')}`)]),
      allow(['lambda:InvokeFunction'], [names.arn('lambda', `function:${apiFunctionOf(names)}`)]),
    ],
    named: [
      each('s3:GetObject', 'restricted', 'quarantine/*', 'documents/*'),
      each('s3:PutObject', 'restricted', 'documents/*'),
      {
        action: 'lambda:InvokeFunction',
        resources: apps.map((app) => names.arn('lambda', `function:${names.of(app, 'worker')}`)),
      },
      {
        action: 'glue:GetTable',
        resources: apps.flatMap((app) => LAYERS.flatMap((layer) => glueArns(names, names.database({ app, layer })))),
      },
    ],
  };
}

/** For `headrace proposals apply`. It can say what came of an approval, and cannot give one. */
export function applyingStatements(names: Names): iam.PolicyStatement[] {
  return [
    allow(['glue:GetDatabases'], [names.arn('glue', 'catalog'), names.arn('glue', 'database/*')]),
    allowItems(names, ['GetItem', 'Query'], [partitionKey('*', 'proposal*')]),
    allowItems(names, ['PutItem'], [partitionKey('*', 'proposal-endings'), partitionKey('*', 'audit')]),
    allow(['s3:GetObject'], [names.bucketArn('restricted', '*/documents/*.json')]),
  ];
}
