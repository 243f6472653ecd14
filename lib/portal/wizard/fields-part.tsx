import type { VNode } from 'preact';
import { CheckField, SelectField, TextField } from '../ui/fields.tsx';
import { Notice } from '../ui/states.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { type Field, type PartProps, retyped, spelled, withFieldRenamed } from './answers.ts';

const TYPES = ['string', 'boolean', 'int', 'long', 'float', 'double', 'decimal', 'date', 'timestamp', 'binary'];
const DECIMAL = /^decimal\((.*)\)$/;
const DETECTED = 'Detect in each file';

export function FieldsPart({ answers, change }: PartProps): VNode {
  const { fields, inferred, dateOrder, decimalMark } = answers;
  const found = inferred.source.fields as Field[];
  const set = (index: number, changes: Partial<Field>): void =>
    change({ fields: fields.map((field, at) => (at === index ? { ...field, ...changes } : field)) });
  function rename(index: number, name: string): void {
    const { name: inFile, column, path }: Partial<Field> = found[index] ?? {};
    // The file still has the old name, unless its columns go by their order.
    const mustPoint = name !== inFile && path === undefined && inferred.source.file.header !== false;
    const old = fields[index]?.name ?? '';
    // While it is typed, a name may pass through another field's, whose uses must stay.
    if (fields.every((field, at) => at === index || (field.name !== old && field.name !== name)))
      change(withFieldRenamed(answers, old, name));
    set(index, { name, column: column ?? (mustPoint ? inFile : undefined) });
  }
  const flag = (key: 'required' | 'sensitive', title: string): Column<Field> => ({
    title,
    cell: (field, index) => (
      <CheckField
        label={`${field.name} is ${key}`}
        hidesLabel
        value={field[key]}
        onChange={(isSet) => set(index, { [key]: isSet || undefined })}
      />
    ),
  });
  const columns: Column<Field>[] = [
    {
      title: 'Name',
      cell: ({ name }, index) => (
        <TextField
          label={`Name of field ${index + 1}`}
          hidesLabel
          isCode
          value={name}
          onChange={(value) => rename(index, value)}
        />
      ),
    },
    { title: 'Type', cell: (field, index) => <TypeField field={field} set={(changes) => set(index, changes)} /> },
    flag('required', 'Required'),
    flag('sensitive', 'Sensitive'),
  ];
  return (
    <>
      <p class="muted">
        These were inferred from the sample, so look over each. A sensitive field is hidden in previews, and cannot
        reach the service layer or an export unmasked.
      </p>
      <div class="editable">
        <Table label="Fields" columns={columns} items={fields} />
      </div>
      {Object.entries(inferred.notes).map(([name, note]) => (
        <Notice key={name} tone="plain">
          <code>{name}</code>: {note}
        </Notice>
      ))}
      <div class="pair">
        <SelectField
          label="Order of dates"
          none={DETECTED}
          options={['day-first', 'month-first']}
          value={dateOrder}
          onChange={(value) => change(spelled(fields, 'dateOrder', value))}
        />
        <SelectField<string>
          label="Decimal mark"
          none={DETECTED}
          options={{ '.': 'Point: 1,234.50', ',': 'Comma: 1.234,50' }}
          value={decimalMark}
          onChange={(value) => change(spelled(fields, 'decimalMark', value))}
        />
      </div>
    </>
  );
}

function TypeField({
  field: { name, type, format },
  set,
}: {
  field: Field;
  set(changes: Partial<Field>): void;
}): VNode {
  const [, digits] = DECIMAL.exec(type) ?? [];
  const choose = (kind: string): void => set(retyped(kind === 'decimal' ? 'decimal(18,2)' : kind));
  return (
    <div class="type">
      <SelectField
        label={`Type of ${name}`}
        hidesLabel
        options={TYPES}
        value={digits === undefined ? type : 'decimal'}
        onChange={choose}
      />
      {digits !== undefined && (
        <TextField
          label={`Precision and scale of ${name}`}
          hidesLabel
          isCode
          value={digits}
          onChange={(value) => set({ type: `decimal(${value})` })}
        />
      )}
      {['date', 'timestamp'].includes(type) && (
        <TextField
          label={`Format of ${name}`}
          hidesLabel
          isCode
          placeholder="format"
          value={format}
          onChange={(value) => set({ format: value || undefined })}
        />
      )}
    </div>
  );
}
