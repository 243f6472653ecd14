// A small OIDC provider, and the API and portal behind it as they are on AWS, but over a local lake.
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { generateKeyPair, jwtVerify, SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import { createApp } from '../../../lib/api/app.ts';
import { readAssets } from '../../../lib/api/assets.ts';
import { ApiError } from '../../../lib/api/errors.ts';
import { LocalPlatform } from '../../../lib/api/local/platform.ts';
import { withFolderLake } from '../../../lib/lake/folder/lake.ts';

const CLIENT = 'portal';

async function listen(app) {
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

export class Provider {
  /** Whom the next sign-in is for: `{ name, grants }`, or nobody, which it denies. */
  user;
  /** Of the ID token that a code gives. One that a refresh gives lasts an hour. */
  lifetime = '1h';
  authorizations = [];
  grantTypes = [];
  #redeemable = new Map();

  /** Answers with the portal's address. */
  async serve(project) {
    await this.changeKeys();
    this.issuer = await listen(this.#routes());
    const connect = (work) => withFolderLake(project.lake, { create: true, environment: {} }, (lake) => work({ lake }));
    const platform = Object.assign(new LocalPlatform({ root: project.pipelines, connect, complain: console.error }), {
      signIn: { issuer: this.issuer, clientId: CLIENT, scope: 'openid profile' },
      identify: (token) => this.#identify(token),
    });
    this.portal = await listen(createApp(platform, readAssets(join(import.meta.dirname, '../../../dist/portal'))));
    return this.portal;
  }

  /** The tokens given so far are then refused. */
  async changeKeys() {
    this.keys = await generateKeyPair('ES256');
  }

  async #identify(token) {
    const { payload } = await jwtVerify(token, this.keys.publicKey, { issuer: this.issuer, audience: CLIENT }).catch(
      () => {
        throw new ApiError(401, 'This token is not good.');
      },
    );
    return { id: payload.sub, name: payload.name, grants: payload.grants };
  }

  #routes() {
    const app = new Hono().use(cors());
    app.get('/.well-known/openid-configuration', (context) =>
      context.json({
        issuer: this.issuer,
        authorization_endpoint: `${this.issuer}/authorize`,
        token_endpoint: `${this.issuer}/token`,
      }),
    );
    app.get('/authorize', (context) => {
      const asked = context.req.query();
      this.authorizations.push(asked);
      if (asked.redirect_uri !== `${this.portal}/`) return context.text('Unknown redirect_uri', 400);
      const answer = this.user ? { code: this.#promise({ ...asked, user: this.user }) } : { error: 'access_denied' };
      return context.redirect(`${asked.redirect_uri}?${new URLSearchParams({ ...answer, state: asked.state })}`);
    });
    app.post('/token', async (context) => {
      const { grant_type, code, code_verifier = '', refresh_token } = await context.req.parseBody();
      this.grantTypes.push(grant_type);
      const { user, nonce, code_challenge } = this.#redeemable.get(code ?? refresh_token) ?? {};
      this.#redeemable.delete(code ?? refresh_token);
      if (!user || (code && code_challenge !== createHash('sha256').update(code_verifier).digest('base64url')))
        return context.json({ error: 'invalid_grant' }, 400);
      const id_token = await new SignJWT({ ...user, nonce, sub: user.name, iss: this.issuer, aud: CLIENT })
        .setProtectedHeader({ alg: 'ES256' })
        .setExpirationTime(code ? this.lifetime : '1h')
        .sign(this.keys.privateKey);
      return context.json({
        id_token,
        access_token: 'not-for-the-api',
        token_type: 'Bearer',
        refresh_token: this.#promise({ user }),
      });
    });
    return app;
  }

  /** A code or a refresh token, which is good once. */
  #promise(grant) {
    const secret = randomUUID();
    this.#redeemable.set(secret, grant);
    return secret;
  }
}
