import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { getRequestListener } from '@hono/node-server';
import type { Context } from 'hono';
import { hasCode, UsageError } from '../../support/errors.ts';
import { createApp } from '../app.ts';
import type { Assets } from '../assets.ts';
import { limitedBody } from '../body.ts';
import { notFound } from '../errors.ts';
import { LINKS_PATH, Links, type Permit } from './links.ts';
import { LocalPlatform, type LocalSettings } from './platform.ts';

const LOOPBACK = '127.0.0.1';
/** As much as one PUT to S3 takes. */
const LARGEST_UPLOAD = 5 * 2 ** 30;

export interface LocalServer {
  origin: string;
  /** Takes no more requests, and waits for the runs that it has started. */
  close(): Promise<void>;
}

/** Port 0 is any that is free. */
export async function serveLocally(settings: LocalSettings, assets: Assets, port: number): Promise<LocalServer> {
  const server = createServer();
  const actualPort = (): number => (server.address() as AddressInfo).port;
  const origin = (): string => `http://${LOOPBACK}:${actualPort()}`;
  const links = new Links(origin);
  const platform = new LocalPlatform(settings, links);
  await platform.project();

  const app = createApp(platform, assets, (routes) =>
    routes.on(['GET', 'PUT'], `${LINKS_PATH}/:signed`, (context) => {
      const permit = links.open(context.req.param('signed'), context.req.method);
      return permit.method === 'PUT' ? receive(platform, permit, context) : send(platform, permit, context);
    }),
  );
  const answer = (request: Request): Response | Promise<Response> =>
    isOurs(request, actualPort())
      ? app.fetch(request)
      : Response.json({ error: `Open ${origin()} itself.` }, { status: 403 });
  server.on('request', getRequestListener(answer, { overrideGlobalObjects: false }));
  await once(server.listen(port, LOOPBACK), 'listening').catch((error: unknown) => {
    throw hasCode(error, 'EADDRINUSE', 'EACCES')
      ? new UsageError(`The port ${port} cannot be had. Choose another with --port.`)
      : error;
  });
  const address = origin();
  return {
    origin: address,
    async close() {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await Promise.all([closed, platform.idle()]);
    },
  };
}

/** Another site's page can reach loopback, under its own name too if it points that here. */
function isOurs({ headers }: Request, port: number): boolean {
  const [host, origin] = [headers.get('Host'), headers.get('Origin')];
  const hosts = [LOOPBACK, 'localhost'].map((name) => new URL(`http://${name}:${port}`).host);
  return hosts.includes(host ?? '') && (origin === null || origin === `http://${host}`);
}

async function receive(platform: LocalPlatform, { key }: Permit, context: Context): Promise<Response> {
  await platform.land(key, limitedBody(context.req.raw, LARGEST_UPLOAD, 'For a larger file, use "headrace drop"'));
  return context.body(null, 200);
}

/** An open file can still be read once its scratch folder is gone. */
async function send(platform: LocalPlatform, { key, fileName }: Permit, context: Context): Promise<Response> {
  const file = await platform.withLake((lake) =>
    lake.withScratch(async (scratch) => {
      const path = join(scratch, 'download');
      if (!(await lake.objects.download(key, path))) throw notFound('such export any more');
      return open(path);
    }),
  );
  return context.body(Readable.toWeb(file.createReadStream()) as ReadableStream, 200, {
    'Content-Type': 'application/octet-stream',
    'Content-Length': String((await file.stat()).size),
    'Content-Disposition': `attachment; filename="${fileName}"`,
  });
}
