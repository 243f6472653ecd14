import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { AssetHashType } from 'aws-cdk-lib';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import type { WorkerSettings } from '../../model/environment.ts';
import { HeadraceError, messageOf } from '../../support/errors.ts';
import { workFolder } from './functions.ts';

type Architecture = WorkerSettings['architecture'];

const LOADER = '@duckdb/node-bindings';
const CPUS: Record<Architecture, string> = { x86_64: 'x64', arm64: 'arm64' };

const require = createRequire(import.meta.url);

/** What a function needs to have DuckDB. */
export function duckdbLayerFor(
  scope: Construct,
  layerVersionName: string,
  architecture: Architecture,
): Pick<lambda.FunctionProps, 'layers' | 'architecture'> {
  const { folder, name } = duckdbLayer(workFolder(scope), architecture);
  const code = lambda.Code.fromAsset(folder, { assetHash: name, assetHashType: AssetHashType.CUSTOM });
  return {
    layers: [new lambda.LayerVersion(scope, 'DuckDb', { layerVersionName, description: name, code })],
    architecture: architecture === 'arm64' ? lambda.Architecture.ARM_64 : lambda.Architecture.X86_64,
  };
}

/**
 * Lays out DuckDB for Lambda's Linux below `parent`, and answers with the folder and a name for its content. The binding
 * comes from node_modules if this machine has the same one, and else from the npm registry.
 */
function duckdbLayer(parent: string, architecture: Architecture): { folder: string; name: string } {
  const loader = dirname(require.resolve(`${LOADER}/package.json`));
  const binding = `${LOADER}-linux-${CPUS[architecture]}`;
  const version = versionOf(loader);
  const name = `duckdb-${version}-${architecture}`;
  const folder = join(parent, name);
  if (existsSync(folder)) return { folder, name };

  const draft = `${folder}.draft`;
  const modules = join(draft, 'nodejs', 'node_modules');
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(modules, { recursive: true });
  const installed = (createRequire(join(loader, 'package.json')).resolve.paths(binding) ?? [])
    .map((path) => join(path, binding))
    .find((path) => existsSync(path) && versionOf(path) === version);
  if (installed) cpSync(installed, join(modules, binding), { recursive: true, dereference: true });
  else fetch(`${binding}@${version}`, dirname(modules));
  cpSync(loader, join(modules, LOADER), { recursive: true, dereference: true });
  renameSync(draft, folder);
  return { folder, name };
}

function versionOf(folder: string): string {
  return (JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version: string }).version;
}

/** Downloads from the project's folder, where its registry settings apply. npm unpacks another platform's only by force. */
function fetch(spec: string, folder: string): void {
  const npm = (args: string, cwd?: string): string =>
    execSync(`npm ${args}`, {
      cwd,
      stdio: 'pipe',
      env: { ...process.env, npm_config_pack_destination: folder },
    }).toString();
  try {
    const [{ filename }] = JSON.parse(npm(`pack ${spec} --json`)) as [{ filename: string }];
    npm(`install ./${filename} --prefix . --force --offline --ignore-scripts --no-save --no-package-lock`, folder);
    rmSync(join(folder, filename));
  } catch (error) {
    throw new HeadraceError(`The worker needs ${spec}, which npm could not fetch. ${messageOf(error)}`);
  }
}
