import { randomBytes } from 'node:crypto';
import { type Command, InvalidArgumentError } from 'commander';
import { LOCAL } from '../../model/environment.ts';
import { builtFile } from '../../support/built.ts';
import { HeadraceError, messageOf, UsageError } from '../../support/errors.ts';
import type { Context } from '../context.ts';
import { describeRun } from '../run-report.ts';

const TOKEN_VARIABLE = 'HEADRACE_SECRET_PORTAL_TOKEN';

export function addServe(program: Command, context: Context): void {
  program
    .command('serve')
    .description('serve the API and the portal over the local lake, on loopback')
    .option('--port <number>', '0 takes any that is free', parsePort, 4780)
    .action(async ({ port }: { port: number }) => {
      const { terminal, options } = context;
      if (options.env !== LOCAL)
        throw new UsageError('"serve" is for a local lake. For a deployment, set "portal" in headrace.yaml.');
      const given = terminal.io.env[TOKEN_VARIABLE];
      if (given !== undefined && !/^[!-~]+$/.test(given))
        throw new UsageError(
          `${TOKEN_VARIABLE} is empty, or has a space or a sign beyond ASCII. Change it, or unset it.`,
        );
      const token = given ?? randomBytes(24).toString('base64url');
      const stopped = new Promise<void>((resolve) => {
        for (const signal of ['SIGINT', 'SIGTERM'] as const) terminal.io.once?.(signal, resolve);
      });

      // No other command should pay for loading them.
      const [{ serveLocally }, { readAssets }] = await Promise.all([
        import('../../api/local/server.ts'),
        import('../../api/assets.ts'),
      ]);
      const server = await serveLocally(
        {
          ...{ root: options.pipelines, token },
          connect: (work) => context.connected('write', work),
          report: ({ run }) => terminal.io.stderr.write(`${describeRun(run, terminal)}\n`),
          warn: (message) => terminal.tell(`  Warning: ${message}`, 'yellow'),
          complain: (error) =>
            terminal.tell(
              (error instanceof Error && !(error instanceof HeadraceError) && error.stack) || messageOf(error),
              'red',
            ),
        },
        readAssets(builtFile('portal')),
        port,
      );
      // After the "#", a token is sent to no server and kept in no log.
      terminal.print(given === undefined ? `${server.origin}/#token=${token}` : `${server.origin}/`);
      terminal.tell(
        `Open that link${given === undefined ? '' : ', and give the secret PORTAL_TOKEN'}. Stop with Ctrl-C.`,
        'dim',
      );
      await stopped;
      await server.close();
    });
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('It must be a number from 0 to 65535.');
}
