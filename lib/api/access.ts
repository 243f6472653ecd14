import type { Person } from '../proposals/proposals.ts';

export const ROLES = ['viewer', 'author', 'approver', 'operator'] as const;
export type Role = (typeof ROLES)[number];

/** In a grant, it stands for each application. */
export const EVERY_APP = '*';

export interface Caller extends Person {
  /** Each as `APP:ROLE`. */
  grants: string[];
  /** The one user of a local server, who has nobody else to ask for approval. */
  isAlone?: boolean;
}

/** Each role may view, and otherwise only do its own part. */
export function may({ grants }: Caller, role: Role, app: string): boolean {
  return (role === 'viewer' ? ROLES : [role]).some(
    (each) => grants.includes(`${app}:${each}`) || grants.includes(`${EVERY_APP}:${each}`),
  );
}
