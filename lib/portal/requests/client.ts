import type { Paged } from '../../api/paging.ts';
import type { Problem } from '../../api/shapes.ts';

export type Query = Record<string, string | number | null | undefined>;

/** An answer that is no success. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly problems: Problem[] = [],
  ) {
    super(message);
  }
}

export const hasStatus = (error: unknown, status: number): boolean =>
  error instanceof Refusal && error.status === status;
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

let authority: { token(): Promise<string | undefined>; onRefused(reason: string): void } | undefined;

export function authorizeWith(token: () => Promise<string | undefined>, onRefused: (reason: string) => void): void {
  authority = { token, onRefused };
}

/** A path that is safe whatever its parts hold, with those of the query that have a value. */
export function pathOf(parts: string[], query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return `/${parts.map(encodeURIComponent).join('/')}${given.length ? `?${new URLSearchParams(given)}` : ''}`;
}

export async function send<Reply>(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Reply> {
  const token = await authority?.token();
  const headers = { Authorization: `Bearer ${token ?? ''}`, ...(body && { 'Content-Type': 'application/json' }) };
  const response = await reach(`/api${path}`, { method, headers, body: body && JSON.stringify(body), signal });
  if (response.ok) return (await response.json()) as Reply;
  const refusal = await refusalIn(response);
  if (refusal.status === 401) authority?.onRefused(refusal.message);
  throw refusal;
}

export function get<Reply>(path: string, signal?: AbortSignal): Promise<Reply> {
  return send('GET', path, undefined, signal);
}

/** A filtered list may give an empty page that still has a next. */
export async function getPage<Item>(parts: string[], query: Query, signal?: AbortSignal): Promise<Paged<Item>> {
  const page = await get<Paged<Item>>(pathOf(parts, query), signal);
  return page.items.length || !page.next ? page : getPage(parts, { ...query, after: page.next }, signal);
}

export async function getAll<Item>(parts: string[], query: Query, signal?: AbortSignal): Promise<Item[]> {
  const { items, next } = await get<Paged<Item>>(pathOf(parts, query), signal);
  return next ? [...items, ...(await getAll<Item>(parts, { ...query, after: next }, signal))] : items;
}

/** A local server's links name 127.0.0.1, which is another origin to a page that was opened at localhost. */
export function addressOf(link: string): string {
  const { hostname, port, pathname } = new URL(link);
  return hostname === '127.0.0.1' && port === location.port ? pathname : link;
}

/** The link is its own permission, so the token does not go with it. */
export async function putFile(link: string, file: File): Promise<void> {
  const response = await reach(addressOf(link), { method: 'PUT', body: file });
  if (!response.ok) throw await refusalIn(response);
}

function reach(address: string, request: RequestInit): Promise<Response> {
  return fetch(address, request).catch((cause: unknown) => {
    throw new Error('The server cannot be reached. Check your connection, and that it is still running.', { cause });
  });
}

/** A gateway or S3 may answer in the API's place, with a body of its own. */
async function refusalIn(response: Response): Promise<Refusal> {
  const { error, problems } = (await response.json().catch(() => ({}))) as { error?: string; problems?: Problem[] };
  const general =
    response.status === 401 ? 'Your session has ended.' : `The server answered with the status ${response.status}.`;
  return new Refusal(response.status, error ?? general, problems);
}
