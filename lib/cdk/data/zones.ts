import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import * as s3 from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { type Names, ZONES, type Zone } from '../../lake/aws/names.ts';
import type { Environment } from '../../model/environment.ts';
import { justify } from '../justify.ts';

/** The folder of the ops zone in which Athena leaves its results. */
export const RESULTS_FOLDER = 'athena';

const DAYS = { unfinishedUpload: 1, replacedVersion: 30, coolDown: 30, result: 7, work: 3, accessLog: 365 };

/** A private and encrypted bucket for each zone, and one for their access logs. */
export class Zones extends Construct {
  readonly buckets = new Map<Zone, s3.Bucket>();

  constructor(scope: Construct, id: string, names: Names, environment: Environment) {
    super(scope, id);
    // Without this flag the CDK would open the log bucket by an ACL, whatever app it is in.
    this.node.setContext('@aws-cdk/aws-s3:serverAccessLogsUseBucketPolicy', true);
    const common: s3.BucketProps = {
      blockPublicAccess: s3.BlockPublicAccess.BLOCK_ALL,
      encryption: s3.BucketEncryption.S3_MANAGED,
      enforceSSL: true,
      removalPolicy: environment.retain ? RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE : RemovalPolicy.DESTROY,
      autoDeleteObjects: !environment.retain,
    };

    const logs = new s3.Bucket(this, 'logs', {
      ...common,
      bucketName: names.bucket('logs'),
      lifecycleRules: [{ expiration: Duration.days(DAYS.accessLog) }],
    });
    justify(logs, 'S1', 'This bucket holds the access logs. Logging it would log each delivery of a log.');

    for (const zone of ZONES) {
      const bucket = new s3.Bucket(this, zone, {
        ...common,
        bucketName: names.bucket(zone),
        versioned: true,
        serverAccessLogsBucket: logs,
        serverAccessLogsPrefix: `${zone}/`,
        lifecycleRules: [
          {
            abortIncompleteMultipartUploadAfter: Duration.days(DAYS.unfinishedUpload),
            expiredObjectDeleteMarker: true,
          },
          ...lifecycleOf(zone, environment),
        ],
        ...(zone === 'landing' && { ...lockOf(environment), cors: uploadsFromPortal(names, environment) }),
      });
      // The bucket's own switch for this would bring a custom resource.
      if (zone === 'landing')
        (bucket.node.defaultChild as s3.CfnBucket).notificationConfiguration = {
          eventBridgeConfiguration: { eventBridgeEnabled: true },
        };
      this.buckets.set(zone, bucket);
    }

    // It holds unmasked rows and the masks' keys for the length of a run, so it keeps no versions and is not replicated.
    const work = new s3.Bucket(this, 'work', {
      ...common,
      bucketName: names.bucket('work'),
      serverAccessLogsBucket: logs,
      serverAccessLogsPrefix: 'work/',
      lifecycleRules: [
        {
          abortIncompleteMultipartUploadAfter: Duration.days(DAYS.unfinishedUpload),
          expiration: Duration.days(DAYS.work),
        },
      ],
    });
    this.buckets.set('work', work);
  }
}

/** Each version in landing is a delivery that a new pipeline may want, so none goes to a class that cannot be read at once. */
function lifecycleOf(zone: Zone, { landingDays }: Environment): s3.LifecycleRule[] {
  if (zone !== 'landing') {
    const results = { prefix: `${RESULTS_FOLDER}/`, expiration: Duration.days(DAYS.result) };
    return [{ noncurrentVersionExpiration: Duration.days(DAYS.replacedVersion) }, ...(zone === 'ops' ? [results] : [])];
  }
  const cooling = [
    { storageClass: s3.StorageClass.INTELLIGENT_TIERING, transitionAfter: Duration.days(DAYS.coolDown) },
  ];
  const kept = landingDays === undefined ? undefined : Duration.days(landingDays);
  const cools = (landingDays ?? Number.POSITIVE_INFINITY) > DAYS.coolDown;
  return [
    {
      expiration: kept,
      noncurrentVersionExpiration: kept,
      ...(cools && { transitions: cooling, noncurrentVersionTransitions: cooling }),
    },
  ];
}

function lockOf({ objectLock }: Environment): s3.BucketProps {
  if (!objectLock) return {};
  return { objectLockDefaultRetention: s3.ObjectLockRetention[objectLock.mode](Duration.days(objectLock.days)) };
}

/** The portal's address is not known before its stack, which comes after this one. The signed link is what permits an upload. */
function uploadsFromPortal({ site }: Names, { portal }: Environment): s3.CorsRule[] | undefined {
  const allowedOrigins = [`https://*.execute-api.${site.region}.amazonaws.com`];
  return portal
    ? [{ allowedMethods: [s3.HttpMethods.PUT], allowedOrigins, allowedHeaders: ['content-type'] }]
    : undefined;
}
