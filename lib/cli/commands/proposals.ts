import type { Command } from 'commander';
import { applyApproved } from '../../proposals/applying.ts';
import { Checkout } from '../../proposals/checkout.ts';
import { type Proposal, Proposals } from '../../proposals/proposals.ts';
import { collect } from '../../support/collections.ts';
import { UsageError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import { toResultSet } from '../formats.ts';

export function addProposals(program: Command, context: Context): void {
  const proposals = program
    .command('proposals')
    .description("list the portal's proposals, or commit the approved ones");
  proposals
    .command('list', { isDefault: true })
    .description('list them, newest first')
    .action(async () =>
      show(await context.withLake('read', (lake) => collect(new Proposals(lake).newestFirst())), context),
    );
  proposals
    .command('apply')
    .description('make a Git commit of each approved one that this branch lacks')
    .action(async () => {
      const { pipelines: root, env: environment } = context.options;
      await context.project();
      const checkout = await Checkout.of(root);
      if (!checkout) throw new UsageError(`${root} is not in a Git checkout, so nothing can be committed.`);
      if (await checkout.isShallow())
        throw new UsageError(
          'A shallow clone cannot tell which proposals it has. Fetch its history: git fetch --unshallow',
        );
      const ended = await context.connected('write', ({ lake, who }) =>
        applyApproved(new Proposals(lake), checkout, { root, environment }, who),
      );
      for (const { id, refusal } of ended) if (refusal) context.terminal.tell(`${id} is refused. ${refusal}`, 'yellow');
      show(ended, context);
    });
}

function show(proposals: Proposal[], context: Context): void {
  const rows = proposals.map((each) => ({ ...each, author: each.author.name, reviewer: each.reviewer?.name }));
  context.show(toResultSet(rows, ['id', 'app', 'state', 'title', 'author', 'reviewer', 'commit']), proposals);
}
