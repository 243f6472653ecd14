/** Where the bearer token comes from: the link of a local server, or an OIDC provider. */
export interface Credentials {
  /** Whether the user types the token in. */
  isTyped: boolean;
  token(): Promise<string | undefined>;
  signIn(typed: string): Promise<void>;
  forget(): Promise<void>;
  /** Why a sign-in that has just ended gave no token. */
  refusal?: string;
}
