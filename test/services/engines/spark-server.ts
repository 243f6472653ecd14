// Spark's processes: a `spark-submit` on loopback, and the warm one that peer/spark_server.py keeps.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { PYTHON } from '../python.mjs';
import { spawnTethered, untilReady } from '../tethered.ts';
import { DELTA_JARS, HADOOP_S3_JARS, ICEBERG_JARS } from './install.mjs';
import { ENGINE_JVM } from './jvm-flags.mjs';

const JARS = { iceberg: ICEBERG_JARS, delta: DELTA_JARS };
const EXTENSIONS = [
  'org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions',
  'io.delta.sql.DeltaSparkSessionExtension',
];

const settings = (folder) => ({
  'spark.master': 'local[2]',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.driver.memory': '2g',
  'spark.driver.extraJavaOptions': [...ENGINE_JVM, `-Djava.io.tmpdir=${folder}`, `-Duser.home=${folder}`].join(' '),
  'spark.ui.enabled': false,
  'spark.ui.showConsoleProgress': false,
  'spark.ui.retainedJobs': 10,
  'spark.ui.retainedStages': 10,
  'spark.sql.ui.retainedExecutions': 10,
  // Spark describes each plan for its pages, though they are off.
  'spark.sql.ui.explainMode': 'simple',
  // Many jobs generate the same code, and the default keeps only 100 classes.
  'spark.sql.codegen.cache.maxEntries': 2000,
  'spark.sql.shuffle.partitions': 2,
  // Delta's default of 50 tasks for each look at a log is slow on two cores.
  'spark.databricks.delta.snapshotPartitions': 1,
  'spark.log.level': 'WARN',
});

/** It has no AWS credentials, so no client can call out until `env` points it at an emulator. */
const sparkEnv = (folder) => ({
  PATH: `${dirname(PYTHON)}${delimiter}${process.env.PATH}`,
  ...(process.env.JAVA_HOME && { JAVA_HOME: process.env.JAVA_HOME }),
  HOME: folder,
  TMPDIR: folder,
  TZ: 'UTC',
  LC_ALL: 'C.UTF-8',
  PYSPARK_PYTHON: PYTHON,
  PYTHONDONTWRITEBYTECODE: '1',
  SPARK_LOCAL_IP: '127.0.0.1',
  SPARK_LOCAL_HOSTNAME: 'localhost',
  AWS_EC2_METADATA_DISABLED: 'true',
});

/** Starts the real `spark-submit` in `folder`, which also takes its log and its scratch files. */
export function sparkSubmit(
  folder,
  script,
  args,
  { conf = {}, env = {}, pyFiles = [], formats = Object.keys(JARS) } = {},
) {
  const all = {
    ...settings(folder),
    'spark.driver.extraClassPath': [...formats.flatMap((format) => JARS[format]), ...HADOOP_S3_JARS].join(delimiter),
    ...conf,
  };
  const command = [
    join(dirname(PYTHON), 'spark-submit'),
    ...Object.entries(all).flatMap(([name, value]) => ['--conf', `${name}=${value}`]),
    ...(pyFiles.length ? ['--py-files', pyFiles.join(',')] : []),
    script,
    ...args,
  ];
  const logFile = join(folder, 'spark.log');
  return spawnTethered(command, { cwd: folder, env: { ...env, ...sparkEnv(folder) }, logFile });
}

export async function launchSpark() {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-spark-'));
  const socket = join(folder, 'socket');
  const conf = { 'spark.sql.extensions': EXTENSIONS.join(',') };
  const server = sparkSubmit(folder, join(import.meta.dirname, '../peer/spark_server.py'), [socket], { conf });
  const stop = () => server.stop().finally(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));

  await untilReady('Spark, which needs Java 17 on PATH or in JAVA_HOME,', server, async () => existsSync(socket)).catch(
    async (error) => {
      await stop();
      throw error;
    },
  );
  return { address: socket, pid: server.pid, logFile: server.logFile, stop };
}
