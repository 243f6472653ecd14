import type { ByColumn, ContentFile } from './iceberg/manifests.ts';
import type { StoredColumn } from './iceberg/schema.ts';
import { compareValues, decodeIntegral, type IcebergValue, isIntegral } from './iceberg/values.ts';

export interface ValueRange {
  column: StoredColumn;
  least: IcebergValue;
  greatest: IcebergValue;
}

/** False only when a data file's bounds prove that it has no value in the range. */
export function mayOverlap(file: ContentFile, { column: { id, type }, least, greatest }: ValueRange): boolean {
  if (type !== 'string' && !isIntegral(type)) return true;
  const bound = (bounds?: ByColumn<Buffer> | null): IcebergValue | undefined => {
    const bytes = bounds?.find(({ key }) => key === id)?.value;
    return bytes && type !== 'string' ? decodeIntegral(bytes, type) : bytes;
  };
  const [lower, upper] = [bound(file.lower_bounds), bound(file.upper_bounds)];
  return (
    (lower === undefined || compareValues(lower, greatest) <= 0) &&
    (upper === undefined || compareValues(upper, least) >= 0)
  );
}
