import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { ApiError } from '../errors.ts';
import { LINK_SECONDS, type Link } from '../platform.ts';

export interface Permit {
  method: 'GET' | 'PUT';
  key: string;
  fileName?: string;
}

export const LINKS_PATH = '/links';

/** What presigned addresses are to S3. They end with the server, whose key is never stored. */
export class Links {
  private readonly secret = randomBytes(32);

  constructor(private readonly origin: () => string) {}

  make(permit: Permit): Link {
    const until = Date.now() + LINK_SECONDS * 1000;
    const text = Buffer.from(JSON.stringify({ ...permit, until })).toString('base64url');
    return {
      url: `${this.origin()}${LINKS_PATH}/${text}.${this.sign(text)}`,
      expiresAt: new Date(until).toISOString(),
    };
  }

  open(signed: string, method: string): Permit {
    const [text = '', signature = ''] = signed.split('.');
    const permit =
      isSameSecret(signature, this.sign(text)) &&
      (JSON.parse(Buffer.from(text, 'base64url').toString()) as Permit & { until: number });
    if (permit && permit.method === method && permit.until > Date.now()) return permit;
    throw new ApiError(403, 'This link has expired, or is not for this. Ask for a new one.');
  }

  private sign(text: string): string {
    return createHmac('sha256', this.secret).update(text).digest('base64url');
  }
}

/** Takes the same time however much of it is right. */
export function isSameSecret(given: string, wanted: string): boolean {
  const digestOf = (text: string): Buffer => createHmac('sha256', '').update(text).digest();
  return timingSafeEqual(digestOf(given), digestOf(wanted));
}
