/** As much as the API takes. */
const LARGEST_SAMPLE = 2 * 2 ** 20;
/** Those of which the first lines are a file in their own right. */
const LINED = /\.(csv|tsv|psv|tab|txt|dat|jsonl|ndjson)$/i;
const QUOTED = /\.(csv|tsv|psv|tab)$/i;
const [LINE_FEED, RETURN, QUOTE] = [10, 13, 34];

export interface Sample {
  name: string;
  /** In base64. */
  content: string;
  size: number;
  /** Greater than `size` if only the first lines are sent. */
  fileSize: number;
}

export async function sampleOf(file: File): Promise<Sample> {
  const { name, size: fileSize } = file;
  const isWhole = fileSize <= LARGEST_SAMPLE;
  if (!isWhole && !LINED.test(name))
    throw new Error(
      `${name} is larger than 2 MiB, and only text with a row on each line can be cut short. Save its first rows as a smaller file.`,
    );
  const start = new Uint8Array(await file.slice(0, LARGEST_SAMPLE).arrayBuffer());
  const bytes = isWhole ? start : start.subarray(0, endOfLastRow(start, QUOTED.test(name)));
  if (!isWhole && bytes.length === 0)
    throw new Error(`The first line of ${name} is longer than 2 MiB. Check that it has a row on each line.`);
  return { name, content: inBase64(bytes), size: bytes.length, fileSize };
}

/** A line break within quotes ends no row. If a stray quote leaves few others, any line break must do. */
function endOfLastRow(bytes: Uint8Array, hasQuotes: boolean): number {
  const view = new DataView(bytes.buffer);
  const mark = view.getUint16(0);
  const width = mark === 0xfffe || mark === 0xfeff ? 2 : 1;
  let [ofLine, ofRow, isQuoted] = [0, 0, false];
  for (let at = 0; at + width <= bytes.length; at += width) {
    const unit = width === 2 ? view.getUint16(at, mark === 0xfffe) : bytes[at];
    if (unit === QUOTE && hasQuotes) isQuoted = !isQuoted;
    if (unit !== LINE_FEED && unit !== RETURN) continue;
    ofLine = at + width;
    if (!isQuoted) ofRow = ofLine;
  }
  return ofRow > bytes.length / 2 ? ofRow : ofLine;
}

function inBase64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}
