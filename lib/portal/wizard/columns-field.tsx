import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { CheckField, TextField } from '../ui/fields.tsx';
import { listIn } from './answers.ts';

interface Props {
  label: string;
  /** Absent where they cannot be known. */
  columns: string[] | undefined;
  value: string[];
  onChange(value: string[]): void;
}

/** Some columns, in the order in which they were chosen. */
export function ColumnsField({ label, columns, value, onChange }: Props): VNode {
  const [typed, setTyped] = useState('');
  if (!columns) {
    const onType = (text: string): void => {
      setTyped(text);
      onChange(listIn(text));
    };
    const text = listIn(typed).join() === value.join() ? typed : value.join(', ');
    return <TextField label={label} hint="Names with commas between" isCode value={text} onChange={onType} />;
  }
  return (
    <fieldset class="columns">
      <legend>{label}</legend>
      {/* One that is gone from the fields must still be there to take out. */}
      {[...new Set([...columns, ...value])].map((name) => (
        <CheckField
          key={name}
          label={name}
          value={value.includes(name)}
          onChange={(isChosen) => onChange(isChosen ? [...value, name] : value.filter((each) => each !== name))}
        />
      ))}
    </fieldset>
  );
}
