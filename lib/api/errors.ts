import type { Problem } from '../model/problems.ts';
import { HeadraceError } from '../support/errors.ts';

export type ErrorStatus = 400 | 401 | 403 | 404 | 409 | 410 | 413 | 415 | 422;

export class ApiError extends HeadraceError {
  constructor(
    readonly status: ErrorStatus,
    message: string,
    readonly problems?: Problem[],
  ) {
    super(message);
  }
}

/** Also for what belongs to an application that the caller may not see. */
export function notFound(what: string): ApiError {
  return new ApiError(404, `There is no ${what}, or you may not see it.`);
}
