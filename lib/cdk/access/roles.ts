import { Stack } from 'aws-cdk-lib';
import * as iam from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';
import { groupBy } from '../../support/collections.ts';
import { certain, HeadraceError } from '../../support/errors.ts';
import { justify } from '../justify.ts';
import { type Access, allow } from './statements.ts';

/** A managed policy holds 6,144 characters. The rest is for the statements' own words. */
const ARN_CHARACTERS_A_POLICY = 5600;
/** Each prefix has a statement of its own. */
const LISTING_WORDS = 120;
const POLICIES_A_ROLE = 10;

export function roleFor(scope: Construct, id: string, service: string, { own, named }: Access): iam.Role {
  // Scheduler and Step Functions tell on whose behalf they ask, which keeps another account's resources from the role.
  const conditions = ['lambda', 'glue'].includes(service)
    ? undefined
    : { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } };
  const role = new iam.Role(scope, id, {
    assumedBy: new iam.ServicePrincipal(`${service}.amazonaws.com`, { conditions }),
    inlinePolicies: { own: new iam.PolicyDocument({ statements: own }) },
  });
  justify(
    role,
    'IAM5',
    "Each wildcard lies within one application's prefixes, databases or names, a granted table, a source's folders or a cluster's id, or is what Lambda needs to join a VPC.",
  );

  const policies = inPolicies(named);
  if (policies.length > POLICIES_A_ROLE) {
    throw new HeadraceError(
      `${scope.node.path} names more secrets, existing tables, and tables and pipelines of other applications, than an IAM role can hold. Split the application in two.`,
    );
  }
  for (const [index, statements] of policies.entries())
    role.addManagedPolicy(new iam.ManagedPolicy(role, `Named${index + 1}`, { statements }));
  return role;
}

/** The tokens in an ARN are longer than the account and region that they stand for, so the count errs on the safe side. */
function inPolicies(named: Access['named']): iam.PolicyStatement[][] {
  const pairs = named.flatMap(({ action, resources, prefix }) =>
    resources.map((resource) => ({ action, resource, prefix })),
  );
  const distinct = new Map(pairs.map((pair) => [JSON.stringify(pair), pair]));
  const policies: (typeof pairs)[] = [];
  let room = 0;
  for (const pair of distinct.values()) {
    const size = JSON.stringify(pair.resource).length + 1 + (pair.prefix ? pair.prefix.length + LISTING_WORDS : 0);
    if (size > room) {
      policies.push([]);
      room = ARN_CHARACTERS_A_POLICY;
    }
    policies.at(-1)?.push(pair);
    room -= size;
  }
  return policies.map((policy) =>
    [...groupBy(policy, ({ action, prefix }) => `${action} ${prefix}`).values()].map((some) => {
      const { action, prefix } = certain(some[0], 'a right');
      const resources = some.map(({ resource }) => resource);
      return allow([action], resources, prefix ? { StringLike: { 's3:prefix': `${prefix}*` } } : undefined);
    }),
  );
}
