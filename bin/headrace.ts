#!/usr/bin/env node
import { main } from '../lib/cli/main.ts';

// A reader such as `head` may leave early, which must not cut a run short.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

process.exitCode = await main(process.argv.slice(2), process);
