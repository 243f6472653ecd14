import { Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import { shortApp } from '../lake/aws/names.ts';
import { activeRegion } from '../model/environment.ts';
import { Application } from './compute/application.ts';
import { DataLake } from './data/data-lake.ts';
import { type Deployment, deployAfter } from './deployment.ts';
import { Operations } from './operations/operations.ts';
import { Portal } from './portal/portal.ts';

export interface Stacks {
  /** In the region where the pipelines run. */
  data: DataLake;
  operations: Operations;
  applications: Map<string, Application>;
  /** If the environment asks for it. */
  portal?: Portal;
}

/** The stacks of `cdk deploy`: one for data, one for operations, one for each application, and any replica or portal. */
export function addStacks(scope: Construct, deployment: Deployment): Stacks {
  const { environment, apps } = deployment;
  // CloudFormation imports a retained bucket only by a name that is spelled out, so the CLI's own place is filled in.
  const { project, name, replica, account = process.env.CDK_DEFAULT_ACCOUNT } = environment;
  const stack = (part: string, region = activeRegion(environment) ?? process.env.CDK_DEFAULT_REGION): Stack =>
    new Stack(scope, `${project}-${name}-${part}`, { env: { account, region }, suppressTemplateIndentation: true });

  const copy = replica && new DataLake(stack('replica', replica.region), 'Data', { deployment, isReplica: true });
  const data = copy && replica.active ? copy : new DataLake(stack('data'), 'Data', { deployment });
  if (copy && copy !== data) deployAfter(data, copy);

  const operations = new Operations(stack('operations'), 'Operations', { deployment, data });
  const applications = apps.map((app): [string, Application] => {
    const own = stack(`app-${shortApp(app).replaceAll('_', '-')}`);
    return [app, new Application(own, 'Application', { deployment, name: app, operations })];
  });
  const portal = environment.portal ? new Portal(stack('portal'), 'Portal', { deployment, operations }) : undefined;
  return { data, operations, applications: new Map(applications), portal };
}
