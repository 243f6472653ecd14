import { randomUUID } from 'node:crypto';
import type { Lake } from '../../../lake/adapters.ts';
import type { Origin, Receipts, WriteResult, Writer } from '../../../lake/receipts.ts';
import type { DatabaseTarget, FileTarget } from '../../../plan/plan.ts';
import type { Limits } from '../../../sql/duckdb/database.ts';
import { BadRowsError, certain, HeadraceError } from '../../../support/errors.ts';
import { fingerprint } from '../../../support/ids.ts';
import type { ExportFile } from '../../file-export.ts';
import { parquetExportOf } from '../../parquet-export.ts';
import { addressOf } from '../address.ts';
import { Interrupted, RefusedRows } from '../failures.ts';
import { type Destination, withDestination } from './destination.ts';
import { pairingsOf } from './fit.ts';
import { Outgoing } from './outgoing.ts';
import { Transaction } from './transaction.ts';

export interface DatabaseWrite {
  lake: Lake;
  target: DatabaseTarget;
  origin: Origin;
  limits?: Limits;
  /** Shared by a run's writers: the id of the target that has each table. */
  taken: Map<string, string>;
  produce(file: FileTarget): Promise<ExportFile[]>;
}

/** The rows wait in the outbox as an export, whichever engine made them, until every target is staged. */
export class DatabaseWriter implements Writer {
  private readonly file: FileTarget;
  private staged?: string;

  constructor(private readonly write: DatabaseWrite) {
    this.file = parquetExportOf(write.target, write.origin);
  }

  async exports(): Promise<FileTarget[]> {
    return [this.file];
  }

  async settled(): Promise<WriteResult | undefined> {
    return (await this.receipts()).settle(this.write.origin);
  }

  receipts(): Promise<Receipts> {
    return this.connected(async (destination) => (await Transaction.over(this.write.lake, destination)).receipts);
  }

  /** Finds what it can of rows that do not fit, while no target has been changed. */
  async stage(): Promise<void> {
    const { target, produce } = this.write;
    const [file] = await produce(this.file);
    this.staged = `${this.file.folder}/database.${randomUUID()}`;
    await certain(file, "the rows' file").storeAs(this.staged);
    await Outgoing.use(this.write, this.staged, async (rows) => {
      const pairings = await this.connected(async (destination) => {
        const columns = await destination.columns();
        return columns && pairingsOf(target, columns, destination.dialect.hexPrefix);
      });
      if (pairings) await rows.requireFit(pairings);
    });
  }

  async publish(ofNothing: boolean): Promise<WriteResult> {
    const { target, origin } = this.write;
    let offered: WriteResult | undefined;
    try {
      return await Outgoing.use(this.write, certain(this.staged, 'the staged rows'), (rows) =>
        this.inTurn(async (transaction) => {
          const settled = await transaction.receipts.settle(origin);
          if (settled) return settled;
          offered = await transaction.write(rows, origin, ofNothing);
          await transaction.commit();
          return offered;
        }),
      );
    } catch (error) {
      if (offered && error instanceof Interrupted && (await this.hasCommitted())) return offered;
      throw error instanceof RefusedRows ? new BadRowsError(`${target.id}: ${error.message}`) : error;
    }
  }

  async discard(): Promise<void> {
    if (this.staged) await this.write.lake.objects.remove(this.staged);
    this.staged = undefined;
  }

  /** For a COMMIT whose reply was lost. The turn comes only once the server has ended that session, one way or the other. */
  private hasCommitted(): Promise<boolean> {
    const { runId } = this.write.origin;
    return this.inTurn(async ({ receipts }) => receipts.held.some((receipt) => receipt.runId === runId));
  }

  private inTurn<T>(work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return this.connected(async (destination) => {
      await destination.takeTurn();
      return work(await Transaction.over(this.write.lake, destination));
    });
  }

  private async connected<T>(work: (destination: Destination) => Promise<T>): Promise<T> {
    const { lake, target } = this.write;
    const address = await addressOf(target.connection, lake.secrets);
    return withDestination(address, target, (destination) => {
      this.take(fingerprint([address.host, address.port, address.database, destination.quoted()]));
      return work(destination);
    });
  }

  /** Two names for one table would share a receipt, and the second target be taken for written. */
  private take(table: string): void {
    const { target, taken } = this.write;
    const other = taken.get(table) ?? target.id;
    if (other !== target.id)
      throw new HeadraceError(
        `${other} and ${target.id} are one table. To write two datasets there, join them with "union".`,
      );
    taken.set(table, target.id);
  }
}
