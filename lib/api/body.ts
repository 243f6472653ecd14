import { sizeInWords } from '../support/words.ts';
import { ApiError } from './errors.ts';

/** Counts what comes, whatever length the request declares. */
export async function* limitedBody({ body }: Request, mostBytes: number, remedy: string): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > mostBytes) throw new ApiError(413, `A body may have ${sizeInWords(mostBytes)}. ${remedy}.`);
    yield Buffer.from(chunk);
  }
}
