import { closeSync, openSync, writeFileSync } from 'node:fs';
import type pg from 'pg';
import { certain } from '../../../support/errors.ts';

/*
 * The server sends each row of a COPY as a message of its own. The driver and pg-copy-streams both make objects of every one,
 * which takes longer than the server does to send them. So the rows are taken out before the driver sees the rest.
 */

/** A message starts with its kind, and then a length that counts all but the kind. */
const HEADER_BYTES = 5;
const COPY_DATA = 'd'.charCodeAt(0);

/** Runs a `COPY … TO STDOUT` into a file, and tells how many rows there were. */
export async function copyOut(client: pg.Client, sql: string, path: string): Promise<number> {
  const socket = client.connection.stream;
  const driver = certain(socket.listeners('data')[0], "the driver's listener") as (bytes: Buffer) => void;
  const sieve = new RowSieve(driver);
  const file = openSync(path, 'w');
  const receive = (bytes: Buffer): void => {
    try {
      // While the disk is behind, nothing more is read.
      writeFileSync(file, sieve.rowsIn(bytes));
    } catch (error) {
      socket.destroy(error as Error);
    }
  };
  socket.on('data', receive).off('data', driver);
  try {
    return certain((await client.query(sql)).rowCount ?? undefined, 'the count of a COPY');
  } finally {
    socket.on('data', driver).off('data', receive);
    sieve.end();
    closeSync(file);
  }
}

/** Parts the rows from the server's other messages, wherever the network has cut them. */
export class RowSieve {
  /** The start of a header whose end is still to come. */
  private held: Buffer = Buffer.alloc(0);
  /** Of the message under way. */
  private missing = 0;
  private isRow = false;

  constructor(private readonly pass: (other: Buffer) => void) {}

  /** It moves the rows together within `received`. */
  rowsIn(received: Buffer): Buffer {
    const bytes = this.held.length ? Buffer.concat([this.held, received]) : received;
    let [at, kept] = [0, 0];
    while (bytes.length - at >= (this.missing ? 1 : HEADER_BYTES)) {
      if (this.missing === 0) {
        this.isRow = bytes[at] === COPY_DATA;
        this.missing = 1 + bytes.readUInt32BE(at + 1) - (this.isRow ? HEADER_BYTES : 0);
        if (this.isRow) at += HEADER_BYTES;
      }
      const size = Math.min(this.missing, bytes.length - at);
      if (this.isRow) {
        bytes.copyWithin(kept, at, at + size);
        kept += size;
      } else this.pass(Buffer.from(bytes.subarray(at, at + size)));
      at += size;
      this.missing -= size;
    }
    this.held = bytes.subarray(at);
    return bytes.subarray(0, kept);
  }

  /** A notice may have begun after the statement's end. */
  end(): void {
    if (this.held.length) this.pass(this.held);
  }
}
