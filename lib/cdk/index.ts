export { Application, type ApplicationProps } from './compute/application.ts';
export { DataLake, type DataLakeProps } from './data/data-lake.ts';
export { type Deployment, type DeploymentOptions, loadDeployment } from './deployment.ts';
export { Operations, type OperationsProps } from './operations/operations.ts';
export { Portal, type PortalProps } from './portal/portal.ts';
export { addStacks, type Stacks } from './stacks.ts';
