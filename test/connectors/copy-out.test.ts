import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RowSieve } from '../../lib/connectors/database/postgres/copy-out.ts';

function framed([kind, body]) {
  const header = Buffer.from(`${kind}....`);
  header.writeUInt32BE(body.length + 4, 1);
  return Buffer.concat([header, body]);
}

test("the rows of a COPY are parted from PostgreSQL's other messages, wherever the stream is cut", () => {
  const message = fc.tuple(fc.constantFrom(...'ddHNEcZ'), fc.uint8Array({ maxLength: 300 }));
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(message), sizes, fc.nat(4), (messages, cuts, begun) => {
      const unfinished = framed(['N', Buffer.alloc(1)]).subarray(0, begun);
      const stream = Buffer.concat([...messages.map(framed), unfinished]);
      const [rows, others] = [[], []];
      const sieve = new RowSieve((other) => others.push(other));
      for (let at = 0, turn = 0; at < stream.length; turn++) {
        const piece = stream.subarray(at, at + cuts[turn % cuts.length]);
        rows.push(sieve.rowsIn(piece));
        at += piece.length;
      }
      sieve.end();
      const hex = (buffers) => Buffer.concat(buffers).toString('hex');
      expect([hex(rows), hex(others)]).toEqual([
        hex(messages.filter(([kind]) => kind === 'd').map(([, body]) => body)),
        hex([...messages.filter(([kind]) => kind !== 'd').map(framed), unfinished]),
      ]);
    }),
  );
});
