import { ZSTDDecoder } from 'zstddec/stream';
import { certain } from '../../support/errors.ts';

interface Exports {
  memory: { buffer: ArrayBuffer };
  malloc(bytes: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

let library: Exports | undefined;

/** The package's own loop ignores libzstd's errors, and never ends on a damaged file. So we take only its build. */
class Loader extends ZSTDDecoder {
  override _init(result: Parameters<ZSTDDecoder['_init']>[0]): void {
    super._init(result);
    library = result.instance.exports as unknown as Exports;
  }
}

const BUFFER_BYTES = 2 ** 17;
/** ZSTD_inBuffer and ZSTD_outBuffer are three words each: address, size, position. */
const WORDS = 3;

export interface ZstdStep {
  /** Zero at the end of a frame, positive within one, and else a ZSTD_ErrorCode negated. */
  status: number;
  consumed: number;
  output: Buffer;
}

/** One streaming decompression in libzstd, compiled to WebAssembly. */
export class ZstdContext {
  private readonly context: number;
  private readonly area: number;

  private constructor(private readonly zstd: Exports) {
    this.context = zstd.ZSTD_createDCtx();
    this.area = zstd.malloc(2 * BUFFER_BYTES + 2 * WORDS * 4);
    if (!this.context || !this.area) throw new RangeError('Out of memory for zstd');
  }

  static async create(): Promise<ZstdContext> {
    await new Loader().init();
    return new ZstdContext(certain(library, 'libzstd'));
  }

  step(bytes: Buffer): ZstdStep {
    const [input, output, structs] = [this.area, this.area + BUFFER_BYTES, this.area + 2 * BUFFER_BYTES];
    // Views are made anew each time, because the memory moves when it grows.
    const words = (): Uint32Array => new Uint32Array(this.zstd.memory.buffer, structs, 2 * WORDS);
    const offered = bytes.copy(new Uint8Array(this.zstd.memory.buffer, input, BUFFER_BYTES));
    words().set([input, offered, 0, output, BUFFER_BYTES, 0]);
    const status = this.zstd.ZSTD_decompressStream(this.context, structs + WORDS * 4, structs);
    const [, , consumed = 0, , , produced = 0] = words();
    return { status, consumed, output: Buffer.from(this.zstd.memory.buffer.slice(output, output + produced)) };
  }

  close(): void {
    this.zstd.ZSTD_freeDCtx(this.context);
    this.zstd.free(this.area);
  }
}
