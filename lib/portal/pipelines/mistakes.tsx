import type { ComponentChildren, VNode } from 'preact';
import type { Problem } from '../../api/shapes.ts';
import { counted } from '../ui/format.ts';
import { Notice } from '../ui/states.tsx';

export interface DefinitionFile {
  path: string;
  text: string;
}

interface Props {
  problems: Problem[];
  /** Those that were checked. A mistake may be in another, which they would break. */
  files: DefinitionFile[];
  /** A way to the place where a mistake is mended. */
  remedyFor?(problem: Problem): ComponentChildren;
}

/** What `headrace check` finds, each with the line that it means. */
export function Mistakes({ problems, files, remedyFor }: Props): VNode {
  if (problems.length === 0)
    return (
      <Notice tone="good" title="No mistakes">
        Every column and type fits, and no sensitive field leaks.
      </Notice>
    );
  return (
    <Notice tone="warn" title={counted(problems.length, 'mistake')}>
      <ul class="mistakes">
        {problems.map((problem) => {
          const { file, line, message } = problem;
          const quoted = files.find(({ path }) => path === file)?.text.split('\n')[line - 1];
          return (
            <li key={`${file}${line}${message}`}>
              <p class="verbatim">{message}</p>
              <small>
                {file}, line {line} {quoted && <code>{quoted.trim()}</code>}
              </small>
              {remedyFor?.(problem)}
            </li>
          );
        })}
      </ul>
    </Notice>
  );
}
