// Walks the example application through the command line, in a lake of its own that each demo starts afresh.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';

const LAKE = '.headrace-demo';

function headrace(heading, ...args) {
  const shown = args.map((arg) => (arg.includes(' ') ? `"${arg}"` : arg)).join(' ');
  console.log(`\n# ${heading}\n$ headrace ${shown}`);
  const { status } = spawnSync(process.execPath, ['dist/bin/headrace.js', ...args, '--lake', LAKE], {
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

rmSync(LAKE, { recursive: true, force: true });
headrace('Find mistakes before any data moves', 'check');
headrace('Drop the customers', 'drop', 'pipelines/shop/samples/customers.csv', '--to', 'shop/customers/');
headrace(
  'Drop the orders, which the later layers wait for',
  'drop',
  'pipelines/shop/samples/orders.jsonl',
  '--to',
  'shop/orders/',
);
headrace(
  'Drop them again: nothing is loaded twice',
  'drop',
  'pipelines/shop/samples/orders.jsonl',
  '--to',
  'shop/orders/',
);
headrace('The quarantined rows', 'rejects');
headrace(
  'The service layer: names redacted, emails hashed, phones tokenized',
  'query',
  'select * replace (left(email, 12) as email) from shop.service.sales order by order_id',
);
headrace('The result', 'query', 'select * from shop.service.revenue_by_country order by revenue desc');
console.log(`\nLook further with: node dist/bin/headrace.js runs --lake ${LAKE}`);
