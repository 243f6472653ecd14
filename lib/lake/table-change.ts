import type { TableTarget } from '../plan/plan.ts';
import { HeadraceError } from '../support/errors.ts';
import { counted } from '../support/words.ts';
import { deliveryOf, type ProducedFiles } from './data-files.ts';
import { Content, type ContentFile, partitionKey, rowsIn } from './iceberg/manifests.ts';
import type { FileChange } from './iceberg/snapshot.ts';
import { emptyWarning, supersededWarning, type WriteResult } from './receipts.ts';

export interface Situation {
  target: TableTarget;
  produced: ProducedFiles;
  /** The table's files now. Needed only to overwrite. */
  existing: ContentFile[];
  deliveryId?: string;
  /** Whether the pipeline has already written a later delivery. */
  late: boolean;
  /** Whether the input had no rows. */
  ofNothing: boolean;
}

export interface Decision {
  change: FileChange;
  result: WriteResult;
}

const NO_CHANGE: FileChange = { added: [], removed: new Set() };

/** Which files a write adds and removes, by its mode. */
export function decideChange(situation: Situation): Decision {
  const { target, produced, existing, late, ofNothing } = situation;
  const leftAlone: Decision = {
    change: NO_CHANGE,
    result: { outcome: 'left as it was', rows: 0, warnings: [emptyWarning(target.id)] },
  };
  if (target.mode === 'overwritePartitions')
    return ofNothing && produced.files.length > 0 && existing.length > 0 && !target.allowEmpty
      ? leftAlone
      : overwritePartitions(situation);
  if (target.mode !== 'overwrite') return written(produced, produced.files, []);
  if (late)
    return { change: NO_CHANGE, result: { outcome: 'superseded', rows: 0, warnings: [supersededWarning(target.id)] } };
  if ((ofNothing || produced.files.length === 0) && existing.length > 0 && !target.allowEmpty) return leftAlone;
  return written(produced, produced.files, existing);
}

function overwritePartitions({ target, produced, existing, deliveryId }: Situation): Decision {
  if (produced.files.length && existing.some(({ specId }) => specId !== produced.files[0]?.specId)) {
    throw new HeadraceError(
      `${target.id} has files under an earlier partitioning, so its partitions cannot be replaced one by one. Overwrite the whole table once.`,
    );
  }
  const newer = new Set(
    existing.filter((file) => deliveryId !== undefined && deliveryOf(file) > deliveryId).map(partitionKey),
  );
  const added = produced.files.filter((file) => !newer.has(partitionKey(file)));
  const replaced = new Set(added.map(partitionKey));
  const passedOver = Number(rowsIn(produced.files) - rowsIn(added));
  const warnings = passedOver
    ? [
        `${target.id}: ${counted(passedOver, 'row')} fell in partitions that a later file has written, and did not replace them.`,
      ]
    : [];
  return written(
    { ...produced, warnings },
    added,
    existing.filter((file) => replaced.has(partitionKey(file))),
  );
}

function written({ unchanged, warnings }: ProducedFiles, added: ContentFile[], removed: ContentFile[]): Decision {
  const rows = Number(rowsIn(added.filter(({ content }) => content === Content.data))) + unchanged;
  return {
    change: { added, removed: new Set(removed.map((file) => file.file_path)) },
    result: { outcome: 'written', rows, warnings },
  };
}
