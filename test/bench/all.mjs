// Runs every workload, even after one has missed its target.
await import('./load.mjs');
await import('./check.mjs');
await import('./extract.mjs');
await import('./push.mjs');
await import('./lookup.mjs');
