import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** All that Node needs of packages which hold ten times as much. */
const RUNTIME = [
  'package.json',
  'dist/ort.node.min.js',
  'dist/ort-wasm-simd-threaded.mjs',
  'dist/ort-wasm-simd-threaded.wasm',
];
const COMMON = ['package.json', 'dist/cjs'];

export function copyOnnxRuntime(modules: string): void {
  const copy = (name: string, folder: string, paths: string[]): void => {
    for (const path of paths)
      cpSync(join(folder, path), join(modules, name, path), { recursive: true, dereference: true });
  };
  const runtime = createRequire(import.meta.url).resolve('onnxruntime-web');
  copy('onnxruntime-web', join(dirname(runtime), '..'), RUNTIME);
  copy('onnxruntime-common', join(dirname(createRequire(runtime).resolve('onnxruntime-common')), '../..'), COMMON);
}
