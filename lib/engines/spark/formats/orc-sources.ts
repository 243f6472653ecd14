import { notOrc, type ToParquet } from '../../../intake/orc.ts';
import type { Intake } from '../../../intake/take-in.ts';
import type { ObjectStore } from '../../../lake/adapters.ts';
import { mapConcurrently } from '../../../support/collections.ts';
import { BadFileError, certain, HeadraceError } from '../../../support/errors.ts';
import { fingerprint } from '../../../support/ids.ts';
import { sensitiveIn } from '../../columns.ts';
import type { FileFeed } from '../../engine.ts';
import type { Conversions } from './conversions.ts';
import { convertOrc } from './from-orc.ts';

/** Lets `load` read ORC. Where rows are quarantined the Parquet is kept, so that they can be exported without Spark. */
export async function loadWithOrc(
  conversions: Conversions,
  feed: FileFeed,
  load: (feed: FileFeed) => Promise<Intake>,
): Promise<Intake> {
  const { objects, program, request } = conversions;
  const made = new Map<string, string>();
  const toParquet: ToParquet = async (files) => {
    const folder = conversions.folderFor([feed.deliveryId, feed.landed?.().versions, files.map(({ name }) => name)]);
    const places = files.map((file, index) => ({ file, from: `${folder}/${index}.orc`, to: `${folder}/${index}` }));
    await program.once(folder, async () => {
      await mapConcurrently(places, ({ file, from }) => objects.upload(from, file.path));
      return [];
    });
    await convertOrc(
      conversions,
      places.map(({ file, from, to }) => ({ name: file.name, source: objects.uri(from), to: objects.uri(to) })),
      { label: `Reading ${files[0]?.name}`, sensitive: sensitiveIn([feed.input.shape]) },
      refusalOf,
    );
    await mapConcurrently(places, async ({ file, to }) => {
      const key = certain((await conversions.filesIn(to))[0], `the Parquet form of ${file.name}`);
      await objects.download(key, file.parquet);
      made.set(file.name, key);
    });
  };
  const intake = await load({ ...feed, toParquet });
  if (intake.rejectsPath)
    await mapConcurrently([...made], ([name, key]) =>
      objects.join([key], keptKey(request.plan.app, feed.deliveryId, name)),
    );
  return intake;
}

function refusalOf(name: string, unreadable?: string): BadFileError {
  return unreadable ? new BadFileError(`${name} has ${unreadable}, or send Parquet.`) : notOrc(name);
}

/** Fetches what a run has kept. */
export function keptParquet(objects: ObjectStore, app: string, deliveryId: string): ToParquet {
  return async (files) => {
    for (const { name, parquet } of files) {
      const key = keptKey(app, deliveryId, name);
      if (!(await objects.download(key, parquet)))
        throw new HeadraceError(`${objects.uri(key)} holds the rows of ${name}, but is missing. Replay the file.`);
    }
  };
}

function keptKey(app: string, deliveryId: string, name: string): string {
  return `restricted/${app}/converted/${deliveryId}.${fingerprint(name)}.parquet`;
}
