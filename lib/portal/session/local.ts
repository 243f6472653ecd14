import type { Credentials } from './credentials.ts';

const KEY = 'headrace.token';

/** Out of the address, where it would be seen, copied and bookmarked. */
export function takeTokenFromLink(): boolean {
  const [, token] = /^#token=(.+)$/.exec(location.hash) ?? [];
  if (token === undefined) return false;
  sessionStorage.setItem(KEY, token);
  history.replaceState(null, '', '/#/');
  return true;
}

export const localCredentials: Credentials = {
  isTyped: true,
  token: async () => sessionStorage.getItem(KEY) ?? undefined,
  signIn: async (typed) => sessionStorage.setItem(KEY, typed.trim()),
  forget: async () => sessionStorage.removeItem(KEY),
};
