import type { VNode } from 'preact';

interface Line {
  number?: number;
  text: string;
  kind?: 'added' | 'removed' | 'gap' | 'faulty';
}

const SIGNS = { added: '+', removed: '−', gap: '', faulty: '!' };

/** These are invisible, or reorder what follows, so a reviewer would read something other than what runs. */
const DECEPTIVE = /(?![\t\r])[\p{Cf}\p{Cc}\p{Zl}\p{Zp}]/gu;
const spelledOut = (text: string): string =>
  text.replace(
    DECEPTIVE,
    (character) => `⟨U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}⟩`,
  );

const linesOf = (text: string): string[] => text.replace(/\n$/, '').split('\n');

/** Long lines wrap, so that nothing lies out of a reviewer's sight. */
function Lines({ label, lines }: { label: string; lines: Line[] }): VNode {
  return (
    <figure aria-label={label}>
      <pre class="lines">
        {lines.map(({ number, text, kind }, index) => (
          <span key={index} class={kind}>
            <span class="gutter" aria-hidden="true">
              {number}
            </span>
            <span class="sign">{kind && SIGNS[kind]}</span>
            <code>{spelledOut(text)}</code>
          </span>
        ))}
      </pre>
    </figure>
  );
}

export function Code({ label, text, faulty = [] }: { label: string; text: string; faulty?: number[] }): VNode {
  const lines = linesOf(text).map(
    (each, index): Line => ({ number: index + 1, text: each, kind: faulty.includes(index + 1) ? 'faulty' : undefined }),
  );
  return <Lines label={label} lines={lines} />;
}

/** Of a patch in the unified format. The numbers are those of the new file. */
export function Difference({ label, patch }: { label: string; patch: string }): VNode {
  const lines: Line[] = [];
  let number: number | undefined;
  for (const line of linesOf(patch)) {
    const [, start] = /^@@ -\S+ \+(\d+)/.exec(line) ?? [];
    const text = line.slice(1);
    if (start !== undefined) {
      number = Number(start);
      if (number > 1) lines.push({ text: '⋯', kind: 'gap' });
    } else if (number === undefined || line.startsWith('\\')) continue;
    else if (line.startsWith('-')) lines.push({ text, kind: 'removed' });
    else lines.push({ number: number++, text, kind: line.startsWith('+') ? 'added' : undefined });
  }
  return <Lines label={label} lines={lines} />;
}
