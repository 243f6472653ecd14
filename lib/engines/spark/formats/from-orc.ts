import { certain } from '../../../support/errors.ts';
import { counted } from '../../../support/words.ts';
import type { Cause } from '../../remote/program.ts';
import type { Conversions } from './conversions.ts';

/* The words for what glue/orc_files.py finds. It answers only with a file's number and a kind. */

const FIRST_SECOND = 'firstSecond';
const UNREADABLE: Record<string, string> = {
  zoned: 'a "timestamp with local time zone", which Spark cannot read. Write it as a plain timestamp in UTC',
  negativeFraction:
    'a time before 1970 with a fraction of a second, stored as Arrow does and Spark cannot read. Write it as text',
};

/** Has Spark write each file as Parquet, in its folder `to`. A file that is damaged has no `unreadable`. */
export async function convertOrc(
  conversions: Conversions,
  files: { name: string; source: string; to: string }[],
  cause: Cause,
  refusalOf: (name: string, unreadable?: string) => Error,
): Promise<void> {
  const places = files.map(({ source, to }) => ({ source, to }));
  const answer = await conversions.ask({ kind: 'fromOrc', files: places }, cause)();
  const findings = answer.map(([index, kind]) => ({ ...certain(files[Number(index)], 'an ORC file'), kind }));
  const unread = findings.find(({ kind }) => kind !== FIRST_SECOND);
  if (unread) throw refusalOf(unread.name, UNREADABLE[unread.kind ?? '']);
  const [doubted, ...more] = findings;
  if (!doubted) return;
  const subject = more.length
    ? `${doubted.name} and ${counted(more.length, 'other file')} have`
    : `${doubted.name} has`;
  conversions.request.note?.({
    warning: `${subject} a time that may be a second late: ORC stores the last second of 1969 as the first of 1970. To be sure, send such times as text, or in Parquet.`,
  });
}
