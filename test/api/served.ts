// A project in a Git checkout, behind the real local server.
import { execFileSync } from 'node:child_process';
import { Readable } from 'node:stream';
import { onTestFinished, vi } from 'vitest';
import { main } from '../../lib/cli/main.ts';
import { TestProject } from '../support/project.ts';

export const TOKEN = 'open-sesame';

export const sampleOf = (name, text) => ({ name, content: Buffer.from(text).toString('base64') });

/** `send` is `fetch`, or an application's own. */
export function clientFor(send, token) {
  async function call(method, path, body, headers = {}) {
    const response = await send(path.startsWith('/api') || path === '/metrics' ? path : `/api${path}`, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json', ...headers },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }
  async function ok(method, path, body) {
    const reply = await call(method, path, body);
    if (reply.status >= 300) throw new Error(`${method} ${path}: ${reply.status} ${JSON.stringify(reply.body)}`);
    return reply.body;
  }
  const get = (path) => ok('GET', path);
  return {
    call,
    ok,
    get,
    post: (path, body) => ok('POST', path, body),
    /** Each page's items. */
    async pages(path) {
      const pages = [];
      for (let after = ''; after !== undefined; ) {
        const { items, next } = await get(path + after);
        pages.push(items);
        after = next === null ? undefined : `&after=${next}`;
      }
      return pages;
    },
    /** Waits for what `path` gives to meet a condition. */
    until: (path, isDone) =>
      vi.waitUntil(async () => [await get(path)].find(isDone), { timeout: 100_000, interval: 100 }),
  };
}

export class Served extends TestProject {
  git(...args) {
    return execFileSync('git', args, { cwd: this.dir, encoding: 'utf8' }).trim();
  }

  commitAll() {
    this.git('init', '--quiet');
    for (const [key, value] of Object.entries({
      'user.name': 'Local',
      'user.email': 'local@example.com',
      'commit.gpgsign': 'false',
    }))
      this.git('config', key, value);
    this.git('add', 'pipelines');
    this.git('commit', '--quiet', '-m', 'Start');
    return this;
  }

  /** Answers with a client. The server stops when the test ends. */
  async serve(env = { HEADRACE_SECRET_PORTAL_TOKEN: TOKEN }) {
    const stops = [];
    this.log = '';
    const link = new Promise((resolve, reject) => {
      const io = {
        stdout: { write: (text) => resolve(text.trim()) },
        stderr: { write: (text) => (this.log += text) },
        ...{ stdin: Readable.from([]), env, once: (_signal, stop) => stops.push(stop) },
      };
      this.ended = main(this.argv(['serve', '--port', '0']), io).then(() => reject(new Error(this.log)));
    });
    onTestFinished(() => {
      stops[0]?.();
      return this.ended;
    });
    this.link = new URL(await link);
    return clientFor(
      (path, options) => fetch(new URL(path, this.link), options),
      env.HEADRACE_SECRET_PORTAL_TOKEN ?? this.link.hash.slice('#token='.length),
    );
  }
}
