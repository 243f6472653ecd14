import { createHash, hkdfSync } from 'node:crypto';

/* Every constant here is part of the stored format: a change would orphan users' hashes, tokens and ciphertext. */

const HMAC_BLOCK_BYTES = 64;

/** HKDF keeps the purposes apart: no hash under the secret itself can reveal a derived key. */
export function deriveKey(secret: string, purpose: 'tokenize' | 'encrypt' | 'key-id'): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, 'headrace', purpose, 32));
}

export function keyIdOf(secret: string): string {
  return deriveKey(secret, 'key-id').toString('hex', 0, 4);
}

/** HMAC's two padded keys (RFC 2104), with which plain SHA-256 in SQL computes it. */
export function hmacPads(secret: string, strategy: 'hash' | 'tokenize'): Record<'inner' | 'outer', Uint8Array> {
  const key = strategy === 'hash' ? Buffer.from(secret) : deriveKey(secret, strategy);
  const block = Buffer.alloc(HMAC_BLOCK_BYTES);
  block.set(key.length > HMAC_BLOCK_BYTES ? createHash('sha256').update(key).digest() : key);
  return { inner: block.map((byte) => byte ^ 0x36), outer: block.map((byte) => byte ^ 0x5c) };
}
