import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** By default V8 collects early and on spare cores. The tests have none to spare, so it collects seldom and in one thread. */
export const NODE_FLAGS = [
  '--single-threaded-gc',
  '--min-semi-space-size=32',
  '--max-semi-space-size=32',
  '--initial-old-space-size=256',
];

/** Optimising the WebAssembly of the CDK's template validator costs as much as all the rest of a synthesis. */
export const CDK_FLAGS = [...NODE_FLAGS, '--liftoff-only'];

/** Puts a `node` with these flags in a folder, for others' programs to find on PATH. NODE_OPTIONS refuses most of V8's. */
export function writeNode(folder, flags) {
  const words = [process.execPath, ...flags].map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  writeFileSync(join(folder, 'node'), `#!/bin/sh\nexec ${words.join(' ')} "$@"\n`, { mode: 0o755 });
}
