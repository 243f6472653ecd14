import { defineConfig } from 'vite';

export default defineConfig({
  logLevel: 'warn',
  build: {
    outDir: '../../dist/portal',
    emptyOutDir: true,
    reportCompressedSize: false,
    // The notices of the libraries in the bundle.
    license: { fileName: 'licenses.txt' },
  },
});
