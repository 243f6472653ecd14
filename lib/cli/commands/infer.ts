import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { Document, isMap, isSeq } from 'yaml';
import { type Inferred, infer } from '../../intake/infer/infer.ts';
import { nameFor, sourceOf } from '../../intake/infer/source.ts';
import { isEncoding } from '../../intake/text/decoders.ts';
import { definitionName } from '../../model/basics.ts';
import { type FileSettings, fileSettings } from '../../model/file-settings.ts';
import { UsageError } from '../../support/errors.ts';
import { unknown } from '../../support/words.ts';
import { type Context, requireFile } from '../context.ts';
import { toResultSet } from '../formats.ts';
import { printable } from '../terminal.ts';

interface Options {
  name?: string;
  output?: string;
  set?: string[];
}

export function addInfer(program: Command, context: Context): void {
  program
    .command('infer')
    .description('write a source definition from a sample file')
    .argument('<file>')
    .option('--name <name>', "the source's name; from the file's when absent")
    .option('--output <file>', 'a new file to write it to; standard output when absent')
    .option(
      '--set <key=value>',
      'a setting of "file", such as sheet=Orders; may be repeated',
      (pair, all: string[] = []) => [...all, pair],
    )
    .action(async (path: string, { name = nameFor(path), output, set = [] }: Options) => {
      requireFile(path);
      if (!definitionName.safeParse(name).success)
        throw new UsageError(`"${name}" cannot name a source. Use letters, digits, "_" and "-".`);
      if (output !== undefined && existsSync(output)) throw new UsageError(`${output} exists. Name a new file.`);
      const settings = await settingsOf(set);
      const inferred = await infer({ name: path, path }, settings);
      const source = sourceOf(name, path, settings, inferred);
      const { terminal, options } = context;
      for (const warning of inferred.warnings) terminal.tell(`Warning: ${warning}`, 'yellow');
      for (const field of inferred.fields.filter(({ note }) => note))
        terminal.tell(`${field.name}: ${field.note}`, 'yellow');
      if (output !== undefined) {
        await mkdir(dirname(output), { recursive: true });
        await writeFile(output, `${asYaml(source, inferred)}\n`, { flag: 'wx' });
        terminal.tell(`Wrote ${output}. Check its path, and which fields are sensitive.`, 'dim');
      } else if (options.format === 'table') terminal.print(printable(asYaml(source, inferred)));
      else
        context.show(toResultSet(inferred.fields, ['name', 'type', 'sensitive', 'column', 'path', 'note']), [source]);
    });
}

async function settingsOf(pairs: string[]): Promise<FileSettings> {
  const settings: FileSettings = {};
  for (const pair of pairs) {
    const [key = '', text = ''] = pair.split(/=(.*)/s);
    if (!Object.hasOwn(fileSettings.shape, key))
      throw new UsageError(unknown('setting', key, Object.keys(fileSettings.shape)));
    const value: unknown = /^(0|[1-9]\d*|true|false)$/.test(text) ? JSON.parse(text) : text.replace('\\t', '\t');
    const { data, error } = fileSettings.safeParse({ [key]: value });
    if (error) throw new UsageError(`--set ${key}: ${error.issues[0]?.message}.`);
    Object.assign(settings, data);
  }
  if (settings.format === 'fixed')
    throw new UsageError('Fixed-width text does not show where its fields end. Write its source by hand.');
  if (settings.encoding !== undefined && !(await isEncoding(settings.encoding)))
    throw new UsageError(`Unknown encoding "${settings.encoding}".`);
  return settings;
}

function asYaml(source: object, { fields }: Inferred): string {
  const document = new Document(source);
  const [file, list] = [document.get('file'), document.get('fields')];
  for (const [index, node] of [...(isSeq(list) ? list.items : []), file].entries())
    if (isMap(node)) Object.assign(node, { flow: true, comment: fields[index]?.note && ` ${fields[index].note}` });
  return document.toString({ lineWidth: 0 }).trimEnd();
}
