import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import * as cognito from 'aws-cdk-lib/aws-cognito';
import type { Construct } from 'constructs';
import { EVERY_APP, ROLES } from '../../api/access.ts';
import type { Names } from '../../lake/aws/names.ts';
import type { Provider } from '../../model/portal.ts';
import { fingerprint } from '../../support/ids.ts';
import type { Deployment } from '../deployment.ts';
import { justify } from '../justify.ts';

/** A pool to which only administrators add users, with a group for each role in each application. */
export function addUserPool(
  scope: Construct,
  names: Names,
  { apps, environment }: Deployment,
  portal: string,
): Provider & { pool: cognito.UserPool } {
  const pool = new cognito.UserPool(scope, 'Users', {
    userPoolName: names.prefix,
    signInAliases: { email: true },
    signInCaseSensitive: false,
    keepOriginal: { email: true },
    autoVerify: { email: true },
    mfa: cognito.Mfa.REQUIRED,
    mfaSecondFactor: { otp: true, sms: false },
    accountRecovery: cognito.AccountRecovery.EMAIL_ONLY,
    passwordPolicy: {
      minLength: 12,
      requireDigits: true,
      requireLowercase: true,
      requireUppercase: true,
      requireSymbols: true,
    },
    removalPolicy: environment.retain ? RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE : RemovalPolicy.DESTROY,
  });
  justify(
    pool,
    'COG8',
    'Threat protection is paid for by the user. Only administrators add users, and each needs a second factor.',
  );
  // Cognito refuses a prefix that holds its own names, as a project's may.
  pool.addDomain('Domain', {
    cognitoDomain: { domainPrefix: `headrace-${fingerprint(names.prefix)}-${names.site.account}` },
  });
  const client = pool.addClient('Portal', {
    authFlows: {},
    preventUserExistenceErrors: true,
    refreshTokenValidity: Duration.hours(12),
    oAuth: {
      flows: { authorizationCodeGrant: true },
      scopes: [cognito.OAuthScope.OPENID, cognito.OAuthScope.EMAIL],
      callbackUrls: [portal],
      logoutUrls: [portal],
    },
  });
  for (const app of [EVERY_APP, ...apps])
    for (const role of ROLES)
      pool.addGroup(`Group.${app === EVERY_APP ? '_every' : app}.${role}`, { groupName: `${app}:${role}` });
  return {
    pool,
    issuer: pool.userPoolProviderUrl,
    clientId: client.userPoolClientId,
    audiences: [],
    rolesClaim: 'cognito:groups',
    scope: 'openid email',
  };
}
