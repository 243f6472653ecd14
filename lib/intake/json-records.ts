import { BadFileError } from '../support/errors.ts';
import type { LocalFile } from './spec.ts';
import { byteText, requireShort } from './text-file.ts';

/** The byte text of one JSON value, not yet known to be valid. */
export interface JsonRecord {
  line: number;
  text: string;
}

export async function* jsonLines(file: LocalFile): AsyncGenerator<JsonRecord[]> {
  let rest = '';
  let line = 0;
  const records = (texts: string[]): JsonRecord[] =>
    texts.map((text) => ({ line: ++line, text })).filter(({ text }) => /[^ \t\r]/.test(text));
  for await (const chunk of byteText(file)) {
    const texts = (rest + chunk).split('\n');
    rest = texts.pop() ?? '';
    yield records(texts);
    requireShort(rest, file, line + 1);
  }
  yield records([rest]);
}

/** The elements of a file's one array, or else the objects that follow each other in it. */
export async function* jsonValues(file: LocalFile): AsyncGenerator<JsonRecord[]> {
  const splitter = new ValueSplitter(file);
  for await (const chunk of byteText(file)) yield splitter.split(chunk);
  splitter.finish();
}

class ValueSplitter {
  private layout: 'unknown' | 'array' | 'closed' | 'objects' = 'unknown';
  private line = 1;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private open: JsonRecord | undefined;

  constructor(private readonly file: LocalFile) {}

  split(chunk: string): JsonRecord[] {
    const records: JsonRecord[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const char = chunk.charAt(at);
      if (char === '\n') this.line++;
      if (!this.open) {
        if (!this.startsValue(char)) continue;
        this.open = { line: this.line, text: '' };
        start = at;
      }
      const end = this.endOfValue(char, at);
      if (end === undefined) continue;
      records.push({ line: this.open.line, text: this.open.text + chunk.slice(start, end) });
      this.open = undefined;
    }
    if (this.open) {
      this.open.text += chunk.slice(start);
      requireShort(this.open.text, this.file, this.open.line);
    }
    return records;
  }

  finish(): void {
    if (this.open || this.layout === 'array') this.refuse('the file ends in the middle of a value', this.open?.line);
  }

  private startsValue(char: string): boolean {
    if (' \t\r\n'.includes(char)) return false;
    if (this.layout === 'array') {
      if (char === ']') this.layout = 'closed';
      return char !== ']';
    }
    if (this.layout === 'unknown' && char === '[') {
      this.layout = 'array';
      return false;
    }
    if (this.layout === 'closed' || char !== '{')
      this.refuse('expected one array of objects, or objects one after another');
    this.layout = 'objects';
    return true;
  }

  private endOfValue(char: string, at: number): number | undefined {
    if (this.inString) {
      this.inString = this.escaped || char !== '"';
      this.escaped = !this.escaped && char === '\\';
    } else if (char === '"') this.inString = true;
    else if (char === '{' || char === '[') this.depth++;
    else if (this.depth === 0 && (char === ',' || char === ']')) {
      if (char === ']') this.layout = 'closed';
      return at;
    } else if (char === '}' || char === ']') {
      if (--this.depth < 0) this.refuse('a bracket closes that was never opened');
      if (this.depth === 0 && this.layout === 'objects') return at + 1;
    }
    return undefined;
  }

  private refuse(fault: string, line = this.line): never {
    throw new BadFileError(
      `${this.file.name}, line ${line}: this is not valid JSON: ${fault}. Correct the file and send it again.`,
    );
  }
}
