import { CfnOutput, RemovalPolicy } from 'aws-cdk-lib';
import * as dynamodb from 'aws-cdk-lib/aws-dynamodb';
import * as iam from 'aws-cdk-lib/aws-iam';
import * as logs from 'aws-cdk-lib/aws-logs';
import type * as s3 from 'aws-cdk-lib/aws-s3';
import * as secrets from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import type { Names, Zone } from '../../lake/aws/names.ts';
import { DEFAULT_MASK_SECRET } from '../../model/basics.ts';
import { maskKeysOf } from '../../plan/secrets.ts';
import { certain, UsageError } from '../../support/errors.ts';
import { unknown } from '../../support/words.ts';
import { readerStatements, uploaderStatements } from '../access/people.ts';
import { type Deployment, namesIn, tag } from '../deployment.ts';
import { justify } from '../justify.ts';
import { Catalog } from './catalog.ts';
import { replicate } from './replication.ts';
import { Zones } from './zones.ts';

export interface DataLakeProps {
  deployment: Deployment;
  /** Whether this is the copy in the replica's region, which gets its run table and keys from the original. */
  isReplica?: boolean;
}

/** Everything that holds state. The ids of its constructs are fixed, since a new one would replace users' data. */
export class DataLake extends Construct {
  private readonly names: Names;
  private readonly zones: Zones;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: DataLakeProps,
  ) {
    super(scope, id);
    const { deployment, isReplica = false } = props;
    const { environment } = deployment;
    const names = namesIn(this, deployment);
    const removalPolicy = environment.retain ? RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE : RemovalPolicy.DESTROY;
    this.names = names;
    tag(this, deployment);

    this.zones = new Zones(this, 'Zones', names, environment);
    new Catalog(this, 'Catalog', names, deployment, removalPolicy);
    new logs.LogGroup(this, 'Logs', { logGroupName: names.logGroup, retention: environment.logDays, removalPolicy });
    new CfnOutput(this, 'LandingBucket', { value: names.bucket('landing') });
    for (const app of deployment.apps) {
      this.addPolicy(app, 'uploader', uploaderStatements(names, app), `Lands files for ${app}`);
      this.addPolicy(app, 'reader', readerStatements(names, app), `Reads the service layer of ${app}`);
    }
    if (isReplica) return;

    const replicas = environment.replica ? [{ region: environment.replica.region }] : [];
    for (const { region } of replicas) replicate(this.zones, names, region);
    new dynamodb.TableV2(this, 'Runs', {
      tableName: names.runTable,
      partitionKey: { name: 'pk', type: dynamodb.AttributeType.STRING },
      sortKey: { name: 'sk', type: dynamodb.AttributeType.STRING },
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      deletionProtection: environment.retain,
      replicas,
      // A first deployment that fails could not roll back a table that is protected.
      removalPolicy: environment.retain ? RemovalPolicy.RETAIN : RemovalPolicy.DESTROY,
    });
    for (const name of new Set([DEFAULT_MASK_SECRET, ...deployment.plans.flatMap(maskKeysOf)]))
      if (!environment.existingSecrets.includes(name)) this.addKey(name, replicas);
  }

  bucket(zone: Zone): s3.IBucket {
    return certain(this.zones.buckets.get(zone), `the zone ${zone}`);
  }

  /** Lets its holder land an application's files, and read none. */
  uploaderPolicy(app: string): iam.IManagedPolicy {
    return this.policy(app, 'uploader');
  }

  /** Lets its holder read an application's service tables and exports, and query them in Athena. */
  readerPolicy(app: string): iam.IManagedPolicy {
    return this.policy(app, 'reader');
  }

  private policy(app: string, kind: string): iam.ManagedPolicy {
    const policy = this.node.tryFindChild(`${app}.${kind}`);
    if (policy instanceof iam.ManagedPolicy) return policy;
    throw new UsageError(unknown('application', app, this.props.deployment.apps));
  }

  /** IAM's names are the same in all regions, so a replica's would clash without the region in them. */
  private addPolicy(app: string, kind: string, statements: iam.PolicyStatement[], description: string): void {
    const managedPolicyName = `${this.names.of(app, kind)}-${this.names.site.region}`;
    const policy = new iam.ManagedPolicy(this, `${app}.${kind}`, { managedPolicyName, description, statements });
    justify(
      policy,
      'IAM5',
      "Wildcards lie within one application's prefix and database, but for two listings that take no resource.",
    );
    new CfnOutput(policy, 'Arn', {
      value: policy.managedPolicyArn,
      exportName: this.names.of(app, kind).replaceAll('_', '-'),
    });
  }

  /** Any change to `generateSecretString` would make CloudFormation generate another key. */
  private addKey(name: string, replicaRegions: { region: string }[]): void {
    const key = new secrets.Secret(this, `Key.${name}`, {
      secretName: this.names.secret(name),
      generateSecretString: { passwordLength: 64, excludePunctuation: true },
      replicaRegions,
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    });
    justify(key, 'SMG4', 'A new mask key changes every hash and token, so rotation is a decision and never automatic.');
  }
}
