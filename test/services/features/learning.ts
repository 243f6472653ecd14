import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PYTHON } from '../python.mjs';

/** Calls a function of peer/learning.py. */
export async function learning(name, folder) {
  const script = join(import.meta.dirname, '../peer/learning.py');
  const env = { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' };
  return JSON.parse((await promisify(execFile)(PYTHON, [script, name, folder], { env, maxBuffer: Infinity })).stdout);
}
