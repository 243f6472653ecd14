import type { Sending } from '../../model/kafka.ts';

/** The messages of one request. */
export interface Batch {
  partition: number;
  messages: Buffer[];
}

interface Open extends Batch {
  /** Of its finished messages. */
  bytes: number;
  /** Those of the message in the making. */
  rows: Uint8Array[];
  rowBytes: number;
}

const BATCH_BYTES = 2 ** 18;
/** The most that Kafka adds to a message with no key or header. A topic's limit is for a whole batch. */
const RECORD_BYTES = 32;
/** Over all partitions, beyond which messages go before they are full. */
const MOST_WAITING_BYTES = 2 ** 25;

/** Gathers rows into messages, and messages into batches, for each partition. */
export class Batches {
  private readonly open = new Map<number, Open>();
  private readonly full: Batch[] = [];

  constructor(
    private readonly head: Uint8Array,
    private readonly limits: Pick<Sending, 'rowsPerMessage' | 'maxMessageBytes'>,
  ) {}

  add(partition: number, row: Uint8Array): void {
    const { rowsPerMessage, maxMessageBytes } = this.limits;
    const open = this.open.get(partition) ?? { partition, messages: [], bytes: 0, rows: [], rowBytes: 0 };
    this.open.set(partition, open);
    if (this.head.length + open.rowBytes + row.length > maxMessageBytes) this.endMessage(open);
    open.rowBytes += row.length;
    if (open.rows.push(row) === rowsPerMessage) this.endMessage(open);
  }

  takeFull(): Batch[] {
    const waiting = [...this.open.values()].reduce((sum, { bytes, rowBytes }) => sum + bytes + rowBytes, 0);
    return waiting > MOST_WAITING_BYTES ? this.takeAll() : this.full.splice(0);
  }

  takeAll(): Batch[] {
    for (const open of this.open.values()) {
      this.endMessage(open);
      this.endBatch(open);
    }
    return this.full.splice(0);
  }

  private endMessage(open: Open): void {
    if (open.rows.length === 0) return;
    const message = Buffer.concat([this.head, ...open.rows.splice(0)]);
    const bytes = message.length + RECORD_BYTES;
    if (open.bytes + bytes > Math.min(BATCH_BYTES, this.limits.maxMessageBytes)) this.endBatch(open);
    open.messages.push(message);
    open.bytes += bytes;
    open.rowBytes = 0;
  }

  private endBatch(open: Open): void {
    if (open.messages.length) this.full.push({ partition: open.partition, messages: open.messages.splice(0) });
    open.bytes = 0;
  }
}
