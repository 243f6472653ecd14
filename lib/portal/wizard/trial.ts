import type { Validation } from '../../api/routes/drafting.ts';
import type { Problem } from '../../api/shapes.ts';
import type { DefinitionFile } from '../pipelines/mistakes.tsx';
import { send } from '../requests/client.ts';
import { type Answers, draftOf, type Part } from './answers.ts';

export interface Trial extends Validation {
  files: DefinitionFile[];
}

/** The keys and elements that open a section of the files, by the part of the wizard that fills it. */
const OPENERS: [RegExp, Part][] = [
  [/^(fields|dateOrder|decimalMark):/, 'Fields'],
  [/^(checks|steps):|<transformations>/, 'Checks and steps'],
  [/^(targets|schedule|sla):|<(targets|schedule|sla)\b/, 'Targets and schedule'],
  [/^(description|owner):|<(description|owner)>/, 'Review'],
  [/^(kind|name|file|inputs):|<(pipeline|sources)\b/, 'Sample'],
];

async function filesOf(answers: Answers, signal?: AbortSignal): Promise<DefinitionFile[]> {
  const body = { app: answers.app, format: answers.format, draft: draftOf(answers) };
  return (await send<Pick<Trial, 'files'>>('POST', '/pipelines/draft', body, signal)).files;
}

/** Writes the definitions, checks them, and runs them over the sample. */
export async function trialOf(answers: Answers, signal?: AbortSignal): Promise<Trial> {
  const { app, sample } = answers;
  const files = await filesOf(answers, signal);
  const body = { app, files, sample: { name: sample.name, content: sample.content } };
  return { files, ...(await send<Validation>('POST', '/pipelines/validate', body, signal)) };
}

/** Where a mistake is mended. One in another file comes of a name that is taken, and has no such place. */
export function partOf({ file, line }: Problem, files: DefinitionFile[]): Part | undefined {
  const lines = files.find(({ path }) => path === file)?.text.split('\n') ?? [];
  return lines
    .slice(0, line)
    .flatMap((text) => OPENERS.find(([opener]) => opener.test(text))?.[1] ?? [])
    .at(-1);
}
