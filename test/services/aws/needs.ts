// What AWS would authorize before it carried out a recorded call.

/** Stands for the six random characters that end a secret's ARN. */
export const SECRET_SUFFIX = '-AbCdEf';

const PARTITION_KEY = 'pk';

const need = (action, resource, context = {}) => ({ action, resource, context });
const bucketArn = ({ bucket }) => `arn:aws:s3:::${bucket}`;
const objectArn = ({ bucket, key }) => `arn:aws:s3:::${bucket}/${key}`;

const onObject = (action) => (call) => [need(action, objectArn(call))];

const onVersion = (action, { query, ...object }) =>
  query.versionId
    ? need(`${action}Version`, objectArn(object), { 's3:versionid': query.versionId })
    : need(action, objectArn(object));

/**
 * Who may not list the bucket gets 403 in place of 404. AWS does not document the `s3:prefix` of that check;
 * Ceph's gateway uses the key, to match what AWS was seen to do.
 */
const read = (call) => [
  onVersion('s3:GetObject', call),
  ...(call.status === 404 ? [need('s3:ListBucket', bucketArn(call), { 's3:prefix': call.key })] : []),
];

function copySource({ headers, status }) {
  const [path, search] = headers['x-amz-copy-source'].split('?');
  const [, bucket, key] = /^\/?([^/]+)\/(.+)$/s.exec(decodeURIComponent(path));
  return read({ bucket, key, status, query: Object.fromEntries(new URLSearchParams(search)) });
}

/** An ETag to compare with reveals something of the object, and tags and ACLs are granted separately. */
function headerNeeds(call) {
  const { headers } = call;
  const actions = [
    headers['if-match'] && !(call.method === 'DELETE' && headers['if-match'] === '*') && 's3:GetObject',
    headers['x-amz-tagging'] && 's3:PutObjectTagging',
    headers['x-amz-acl'] && 's3:PutObjectAcl',
  ];
  return actions.filter(Boolean).map((action) => need(action, objectArn(call)));
}

const write = (call) => [need('s3:PutObject', objectArn(call)), ...headerNeeds(call)];
const copy = (call) => [...write(call), ...copySource(call)];

const listing = (action) => (call) => {
  const given = ['prefix', 'delimiter', 'max-keys'].filter((name) => name in call.query);
  return [need(action, bucketArn(call), Object.fromEntries(given.map((name) => [`s3:${name}`, call.query[name]])))];
};

function queriedKey({ KeyConditionExpression = '', ExpressionAttributeNames, ExpressionAttributeValues }) {
  for (const [, name, value] of KeyConditionExpression.matchAll(/(#?\w+)\s*=\s*(:\w+)/g)) {
    if ((ExpressionAttributeNames?.[name] ?? name) === PARTITION_KEY) return ExpressionAttributeValues[value];
  }
}

function onItems({ operation, body }, arn) {
  const key = operation === 'Query' ? queriedKey(body) : (body.Key ?? body.Item)[PARTITION_KEY];
  if (!key) throw new Error(`Found no partition key "${PARTITION_KEY}" in ${operation} ${JSON.stringify(body)}.`);
  const table = body.TableName.startsWith('arn:') ? body.TableName : arn(`table/${body.TableName}`);
  const resource = body.IndexName ? `${table}/index/${body.IndexName}` : table;
  return [need(`dynamodb:${operation}`, resource, { 'dynamodb:LeadingKeys': Object.values(key) })];
}

/** Glue wants the action allowed on a table and on everything above it. */
const onTable =
  (nameOf) =>
  ({ operation, body }, arn) =>
    ['catalog', `database/${body.DatabaseName}`, `table/${body.DatabaseName}/${nameOf(body)}`].map((resource) =>
      need(`glue:${operation}`, arn(resource.toLowerCase())),
    );

function onSecret({ operation, body: { SecretId } }, arn) {
  const unsuffixed = SecretId.startsWith('arn:') ? SecretId.replace(/-[A-Za-z0-9]{6}$/, '') : arn(`secret:${SecretId}`);
  return [need(`secretsmanager:${operation}`, `${unsuffixed}${SECRET_SUFFIX}`)];
}

const onDatabase = ({ operation, body }, arn) =>
  ['catalog', `database/${body.Name}`].map((resource) => need(`glue:${operation}`, arn(resource.toLowerCase())));

const onJob = ({ operation, body }, arn) => [need(`glue:${operation}`, arn(`job/${body.JobName}`))];

/** Athena writes and reads a query's result file with the caller's rights. `resultNeeds` takes its `{ bucket, key }`. */
const onQuery =
  (resultNeeds = () => []) =>
  ({ operation, body, workGroup = body.WorkGroup, resultFile = '' }, arn) => {
    // A call that was refused before its query was looked up does not tell its workgroup.
    if (!workGroup && body.QueryExecutionId) return [];
    const [, bucket, key] = /^s3:\/\/([^/]+)\/(.+)$/.exec(resultFile) ?? [];
    const own = need(`athena:${operation}`, arn(`workgroup/${workGroup ?? 'primary'}`));
    return [own, ...(bucket ? resultNeeds({ bucket, key }) : [])];
  };

const NEEDS = {
  athena: {
    StartQueryExecution: onQuery((file) => [
      need('s3:GetBucketLocation', bucketArn(file)),
      need('s3:PutObject', objectArn(file)),
    ]),
    GetQueryExecution: onQuery(),
    GetQueryResults: onQuery(onObject('s3:GetObject')),
    StopQueryExecution: onQuery(),
  },
  s3: {
    GetObject: read,
    HeadObject: read,
    PutObject: write,
    CopyObject: copy,
    DeleteObject: (call) => [onVersion('s3:DeleteObject', call), ...headerNeeds(call)],
    DeleteObjects: ({ bucket, keys }) => keys.map((key) => need('s3:DeleteObject', objectArn({ bucket, key }))),
    CreateMultipartUpload: write,
    UploadPart: write,
    UploadPartCopy: copy,
    CompleteMultipartUpload: write,
    AbortMultipartUpload: onObject('s3:AbortMultipartUpload'),
    ListParts: onObject('s3:ListMultipartUploadParts'),
    ListMultipartUploads: (call) => [need('s3:ListBucketMultipartUploads', bucketArn(call))],
    HeadBucket: listing('s3:ListBucket'),
    ListObjectsV2: listing('s3:ListBucket'),
    ListObjectVersions: listing('s3:ListBucketVersions'),
  },
  dynamodb: { GetItem: onItems, PutItem: onItems, UpdateItem: onItems, DeleteItem: onItems, Query: onItems },
  glue: {
    GetTable: onTable((body) => body.Name),
    GetPartitions: onTable((body) => body.TableName),
    GetTables: onTable(() => '*'),
    CreateTable: onTable((body) => body.TableInput.Name),
    UpdateTable: onTable((body) => body.TableInput.Name),
    DeleteTable: onTable((body) => body.Name),
    GetDatabase: onDatabase,
    StartJobRun: onJob,
    GetJobRun: onJob,
    GetJobRuns: onJob,
    BatchStopJobRun: onJob,
    // The call names no database. Those that the caller may not see are left out of the reply.
    GetDatabases: (_, arn) => [need('glue:GetDatabases', arn('catalog'))],
  },
  states: {
    StartExecution: ({ body }) => [need('states:StartExecution', body.stateMachineArn)],
    DescribeExecution: ({ body }) => [need('states:DescribeExecution', body.executionArn)],
  },
  lambda: { Invoke: ({ functionName }, arn) => [need('lambda:InvokeFunction', arn(`function:${functionName}`))] },
  secretsmanager: { GetSecretValue: onSecret, ListSecretVersionIds: onSecret },
  sns: { Publish: ({ body }) => [need('sns:Publish', body.TopicArn)] },
  sqs: { SendMessage: ({ body }, arn) => [need('sqs:SendMessage', arn(body.QueueUrl.split('/').at(-1)))] },
  // No policy can deny it.
  sts: { GetCallerIdentity: () => [] },
};

/** Every `{ action, resource, context }`. The context keys that all calls share are added when a need is judged. */
export function needsOf(call, account = '000000000000') {
  const { service, operation, region } = call;
  const needs = NEEDS[service]?.[operation];
  if (!needs) throw new Error(`What ${service} ${operation} needs is not known. Add it to ${import.meta.url}.`);
  return needs(call, (resource) => `arn:aws:${service}:${region}:${account}:${resource}`);
}
