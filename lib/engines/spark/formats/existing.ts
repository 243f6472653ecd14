import type { Listing, TableFile } from '../../../connectors/tables/listing.ts';
import type { OutsideFile } from '../../../lake/outside.ts';
import { isExisting } from '../../../plan/extract.ts';
import { BadFileError, certain, HeadraceError } from '../../../support/errors.ts';
import { sensitiveIn } from '../../columns.ts';
import type { FileFeed } from '../../engine.ts';
import type { Conversions } from './conversions.ts';
import { convertOrc } from './from-orc.ts';

/** An existing table as plain Parquet files. Spark makes those in the work zone, unless it is such files already. */
export async function asParquet(
  conversions: Conversions,
  { input, deliveryId }: FileFeed,
  listing: Listing,
): Promise<Listing> {
  const { format, address, version, locations, conditions, files } = listing;
  if (format === 'parquet' || !isExisting(input)) return listing;
  const { label } = input;
  const { objects } = conversions;
  const folder = conversions.folderFor([deliveryId, input.name]);
  const to = objects.uri(folder);
  const cause = { label: `Reading ${label}`, sensitive: sensitiveIn([input.shape]) };
  const written = async (): Promise<OutsideFile[]> =>
    (await objects.list(folder))
      .filter(({ key }) => key.endsWith('.parquet'))
      .map(({ key, size }) => ({ address: objects.uri(key), size }));
  const converted = (made: TableFile[]): Listing => ({
    ...listing,
    format: 'parquet',
    forSpark: undefined,
    files: made,
  });

  if (format !== 'orc') {
    const kind = format === 'delta' ? 'fromDelta' : 'fromIceberg';
    const [stray] = await conversions.ask({ kind, address, version, locations, conditions, to }, cause)();
    if (stray)
      throw new HeadraceError(
        `${label} has files outside the source's folders. If that is right, add theirs to "locations".`,
      );
    return converted(
      (await written()).map((file, index) => ({ ...file, name: `${label}/(file ${index + 1})`, partition: [] })),
    );
  }

  const places = files.map(({ name, address: source }, index) => ({ name, source, to: `${to}/${index}` }));
  await convertOrc(conversions, places, cause, (name, unreadable) => {
    const what = unreadable ? `has ${unreadable}` : "is not a whole ORC file. Take it out of the table's folder";
    return new BadFileError(`${name} ${what}.`);
  });
  const made = new Map((await written()).map((file) => [file.address.replace(/\/[^/]+$/, ''), file]));
  return converted(
    files.map(({ name, partition }, index) => ({
      ...certain(made.get(`${to}/${index}`), `the Parquet form of ${name}`),
      name,
      partition,
    })),
  );
}
