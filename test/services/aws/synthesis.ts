import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { App } from 'aws-cdk-lib';
import { addStacks, loadDeployment } from '../../../lib/cdk/index.ts';
import { copyApplications, ROOT } from './deployed/deployment.ts';

const folders = [];

/** The CDK's command line adds these to a template, and they count towards its size. */
const AS_THE_CLI = {
  'aws:cdk:enable-path-metadata': true,
  'aws:cdk:enable-asset-metadata': true,
  'aws:cdk:version-reporting': true,
};

export function newFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'headrace-synthesis-')));
  return folders.at(-1);
}

export function removeFolders() {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

/** The applications of the deployed tests, under these settings. */
export function examplesWith(settings) {
  const pipelines = newFolder();
  for (const from of [join(ROOT, 'pipelines'), join(import.meta.dirname, 'deployed/apps')])
    copyApplications(from, pipelines);
  writeFileSync(join(pipelines, 'headrace.yaml'), JSON.stringify(settings));
  return pipelines;
}

export async function synthesize(pipelines, environment, build = addStacks) {
  const app = new App({ outdir: newFolder(), context: AS_THE_CLI });
  build(app, await loadDeployment({ pipelines, environment }));
  const { stacks, directory } = app.synth();
  const resources = stacks.flatMap(({ stackName, template }) =>
    Object.entries(template.Resources).map(([id, resource]) => ({ stack: stackName, id, ...resource })),
  );
  return {
    app,
    stacks,
    directory,
    resources,
    ofType: (type) => resources.filter(({ Type }) => Type === `AWS::${type}`),
    /** The folder of the asset that a function or layer has as its code. */
    assetOf({ stack, Properties: { Code, Content = Code } }) {
      const { files } = JSON.parse(readFileSync(join(directory, `${stack}.assets.json`), 'utf8'));
      return join(directory, files[Content.S3Key.replace('.zip', '')].source.path);
    },
  };
}
