import type { TableTarget } from '../plan/plan.ts';
import { untilWon } from '../support/retry.ts';
import { type Lake, type Table, tableFolder } from './adapters.ts';
import { type FileProducer, type ProducedFiles, removeUris } from './data-files.ts';
import { type ContentFile, liveFiles } from './iceberg/manifests.ts';
import {
  currentSnapshot,
  emptyMetadata,
  nextVersion,
  schemaOf,
  specOf,
  type TableMetadata,
} from './iceberg/metadata.ts';
import { evolve } from './iceberg/schema.ts';
import { addSnapshot } from './iceberg/snapshot.ts';
import { type Origin, type Receipt, Receipts, type WriteResult, type Writer } from './receipts.ts';
import { decideChange } from './table-change.ts';
import { maskingAfter } from './unmasked.ts';

/** Receipts are table properties, which outlive both snapshot expiry and rollback. */
const RECEIPT_PROPERTY = 'headrace.receipt.';

interface Prepared {
  metadata: TableMetadata;
  existing: ContentFile[];
  produced: ProducedFiles;
}

/** The one place that commits rows to a table, whichever engine made the files. */
export class TableWriter implements Writer {
  private staged?: { basis: string; produced: ProducedFiles };

  /** A write with no `origin` leaves no receipt, and so must be harmless to repeat. */
  constructor(
    private readonly lake: Lake,
    private readonly target: TableTarget,
    private readonly produce: FileProducer,
    private readonly origin?: Origin,
  ) {}

  async settled(): Promise<WriteResult | undefined> {
    return this.settle(await this.load());
  }

  async stage(): Promise<void> {
    await this.prepare(await this.load());
  }

  publish(ofNothing: boolean): Promise<WriteResult> {
    return untilWon(`The commit to ${this.target.id}`, async () => {
      const table = await this.load();
      return (await this.settle(table)) ?? this.commit(table, await this.prepare(table), ofNothing);
    });
  }

  async discard(): Promise<void> {
    const files = this.staged?.produced.files ?? [];
    this.staged = undefined;
    await removeUris(
      this.lake,
      files.map((file) => file.file_path),
    );
  }

  private load(): Promise<Table | undefined> {
    return this.lake.catalog.load(this.target.table);
  }

  private async settle(table: Table | undefined): Promise<WriteResult | undefined> {
    return table && this.origin && this.receiptsOf(table.metadata).settle(this.origin);
  }

  /** Files for the table as it is now: the staged ones if they still suit it. A merge's suit only the snapshot that it read. */
  private async prepare(table: Table | undefined): Promise<Prepared> {
    const { lake, target } = this;
    const base = table?.metadata ?? emptyMetadata(lake.objects.uri(tableFolder(target.table)));
    const metadata = evolve(nextVersion(base, table?.metadataUri), target.columns, target.partitionBy, target.id);
    const existing = target.mode === 'append' ? [] : await liveFiles(lake.objects, metadata, currentSnapshot(metadata));
    const basis = JSON.stringify([
      schemaOf(metadata).fields,
      specOf(metadata),
      target.mode === 'merge' && metadata['current-snapshot-id'],
    ]);
    if (this.staged?.basis !== basis) {
      await this.discard();
      this.staged = {
        basis,
        produced: await this.produce({ target, metadata, existing, deliveryId: this.origin?.deliveryId }),
      };
    }
    return { metadata, existing, produced: this.staged.produced };
  }

  private async commit(
    table: Table | undefined,
    { metadata, existing, produced }: Prepared,
    ofNothing: boolean,
  ): Promise<WriteResult | undefined> {
    const { lake, target, origin, staged } = this;
    const receipts = this.receiptsOf(metadata);
    const late = origin !== undefined && receipts.isLate(origin);
    const { change, result } = decideChange({
      target,
      produced,
      existing,
      deliveryId: origin?.deliveryId,
      late,
      ofNothing,
    });
    // A first snapshot, even of no rows, is what lets the table's readers run.
    const changes = change.added.length > 0 || change.removed.size > 0 || !currentSnapshot(metadata);
    if (!changes && !origin) return result;
    const masking = maskingAfter(target, metadata);
    const next = changes
      ? await addSnapshot(lake.objects, metadata, change, { ...this.notes(), ...masking.notes })
      : { metadata, written: [] };
    const committed = {
      ...result,
      warnings: [...(result.warnings ?? []), ...masking.warnings],
      snapshotId: next.metadata['current-snapshot-id'] ?? undefined,
    };
    const receipt = origin && {
      [RECEIPT_PROPERTY + origin.pipeline]: JSON.stringify(await receipts.issue(origin, committed)),
    };

    // A commit that throws may still have landed, so from here the files are kept unless it has plainly lost.
    this.staged = undefined;
    if (
      await lake.catalog.commit(target.table, table, {
        ...next.metadata,
        properties: { ...metadata.properties, ...receipt },
      })
    ) {
      const added = new Set(change.added);
      await removeUris(
        lake,
        produced.files.filter((file) => !added.has(file)).map((file) => file.file_path),
      );
      return committed;
    }
    this.staged = staged;
    await removeUris(lake, next.written);
    return undefined;
  }

  private notes(): Record<string, string> {
    const { origin } = this;
    if (!origin) return {};
    const inputs = Object.entries(origin.inputs).map(([name, { id }]) => [name, id]);
    return {
      'headrace.pipeline': origin.pipeline,
      'headrace.run-id': origin.runId,
      ...(origin.deliveryId && { 'headrace.delivery-id': origin.deliveryId }),
      'headrace.inputs': JSON.stringify(Object.fromEntries(inputs)),
    };
  }

  private receiptsOf(metadata: TableMetadata): Receipts {
    const held = Object.entries(metadata.properties).flatMap(([key, text]) =>
      key.startsWith(RECEIPT_PROPERTY) ? (JSON.parse(text) as Receipt) : [],
    );
    return new Receipts(this.lake.store, metadata['table-uuid'], held);
  }
}
