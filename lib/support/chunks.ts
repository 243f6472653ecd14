import { open } from 'node:fs/promises';

const CHUNK_BYTES = 2 ** 21;

/** A file's bytes in turn. Each chunk is valid only until the next, since one buffer serves them all. */
export async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  const handle = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let { bytesRead } = await handle.read(buffer); bytesRead > 0; { bytesRead } = await handle.read(buffer)) {
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}
