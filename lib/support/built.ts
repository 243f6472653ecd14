import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** The path of something that the build has made, wherever the package is installed. */
export function builtFile(name: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('headrace')), '..', name);
}
