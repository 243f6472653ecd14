import type { ConnectionOptions } from '@platformatic/kafka';
import { z } from 'zod';
import type { Secrets } from '../../lake/adapters.ts';
import { type Cluster, clusterKeys, parseBroker } from '../../model/kafka.ts';
import { HeadraceError } from '../../support/errors.ts';
import { isLoopback } from '../database/tls.ts';

/** All that it takes to connect. Only `settings` may be shown. */
export interface Address extends Pick<ConnectionOptions, 'tls' | 'sasl'> {
  brokers: { host: string; port: number }[];
  /** Where the user finds them, such as `the secret FEATURES`. */
  settings: string;
}

/** MSK's own secrets have a `username` and a `password`. */
const secretSchema = z.strictObject({
  ...clusterKeys,
  username: z.string().optional(),
  password: z.string().optional(),
  ca: z.string().optional(),
});
type Secret = z.output<typeof secretSchema>;

const MECHANISMS = { plain: 'PLAIN', 'scram-sha-256': 'SCRAM-SHA-256', 'scram-sha-512': 'SCRAM-SHA-512' } as const;

/** What the secret says comes first, since it alone differs between environments. */
export async function addressOf(cluster: Cluster, secrets: Secrets): Promise<Address> {
  const { secret: name, mskCluster } = cluster;
  const secret = name ? secretIn(await secrets.current(name), name) : {};
  const settings = name ? `the secret ${name}` : 'the definition';
  const brokers = (secret.brokers ?? cluster.brokers ?? []).flatMap((text) => parseBroker(text) ?? []);
  if (brokers.length === 0) throw new HeadraceError(`Neither the definition nor ${settings} has "brokers".`);

  const { username, password, ca } = secret;
  const hasTls = secret.tls ?? cluster.tls ?? (ca !== undefined || !brokers.every(({ host }) => isLoopback(host)));
  const address = { brokers, settings, tls: hasTls ? { ca } : undefined };
  const sasl = secret.sasl ?? cluster.sasl ?? ((username ?? password) ? 'scram-sha-512' : mskCluster ? 'iam' : 'none');
  if (sasl === 'none') return address;
  if (sasl === 'iam')
    return { ...address, sasl: { mechanism: 'OAUTHBEARER', token: await mskSigner(cluster, brokers) } };
  if (username && password) return { ...address, sasl: { mechanism: MECHANISMS[sasl], username, password } };
  throw new HeadraceError(
    `To log in by ${sasl}, ${name ? settings : 'a "secret"'} must be JSON with a "username" and a "password".`,
  );
}

/** The parsers' own messages would quote the text. */
function secretIn(text: string, name: string): Secret {
  try {
    return secretSchema.parse(text.trimStart().startsWith('{') ? JSON.parse(text) : { brokers: text });
  } catch {
    throw new HeadraceError(
      `The secret ${name} must be host:port, several of those with commas between, or JSON with any of: ${Object.keys(secretSchema.shape).join(', ')}.`,
    );
  }
}

/** Each connection signs its own login, with the credentials that the AWS SDK finds. */
async function mskSigner({ mskCluster }: Cluster, brokers: Address['brokers']): Promise<() => Promise<string>> {
  const region =
    mskCluster?.split(':')[3] ??
    /\.kafka(?:-serverless)?\.([\w-]+)\.amazonaws\.com$/.exec(brokers[0]?.host ?? '')?.[1] ??
    process.env.AWS_REGION;
  if (!region) throw new HeadraceError('To log in by IAM, give "mskCluster" as an ARN, or set AWS_REGION.');
  const { generateAuthToken } = await import('aws-msk-iam-sasl-signer-js');
  return async () => (await generateAuthToken({ region })).token;
}
