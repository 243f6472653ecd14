import { z } from 'zod';

const isLoopback = (url: string): boolean => /^http:\/\/(127\.0\.0\.1|localhost)[:/]/.test(url);

export const providerSchema = z.strictObject({
  issuer: z.url().refine((url) => url.startsWith('https://') || isLoopback(url), { error: 'must start with https://' }),
  clientId: z.string().min(1).describe("Of a public client that may redirect to the portal's address"),
  audiences: z.array(z.string()).default([]).describe("Others, such as those of programs' access tokens"),
  rolesClaim: z.string().default('groups').describe('The claim that lists APP:ROLE'),
  scope: z.string().default('openid email'),
});
export type Provider = z.output<typeof providerSchema>;

export const portalSchema = z
  .union(
    [z.boolean(), z.strictObject({ oidc: providerSchema.optional().describe('A new Cognito user pool when absent') })],
    {
      error: 'must be true, false, or a mapping with "oidc"',
    },
  )
  .default(false);
