// An OpenID Connect provider on loopback, as far as one who only verifies tokens can tell.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export async function startProvider() {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const keys = [{ ...(await exportJWK(publicKey)), kid: 'only' }];
  const provider = { clientId: 'portal', isDown: false };
  const server = createServer(({ url }, response) => {
    const { issuer } = provider;
    response
      .writeHead(provider.isDown ? 503 : 200)
      .end(JSON.stringify(url === '/keys' ? { keys } : { issuer, jwks_uri: `${issuer}/keys` }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(provider, {
    issuer: `http://127.0.0.1:${server.address().port}`,
    tokenFor: (name, groups, claims = {}, key = privateKey) =>
      new SignJWT({
        ...{
          iss: provider.issuer,
          aud: provider.clientId,
          sub: `id-${name}`,
          exp: Math.floor(Date.now() / 1000) + 3600,
        },
        ...{ email: `${name}@example.com`, email_verified: true, groups, ...claims },
      })
        .setProtectedHeader({ alg: key instanceof Uint8Array ? 'HS256' : 'ES256', kid: 'only' })
        .sign(key),
    stop() {
      server.closeAllConnections();
      return once(server.close(), 'close');
    },
  });
}
