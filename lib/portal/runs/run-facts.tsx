import type { VNode } from 'preact';
import type { Run } from '../../api/shapes.ts';
import { Badge, Tags } from '../ui/badges.tsx';
import { bytes, counted, duration, instant } from '../ui/format.ts';
import { Facts } from '../ui/page.tsx';

const FILES_NAMED = 3;

export function RunFacts({ run }: { run: Run }): VNode {
  const { files, attempts, engine, engineReason } = run;
  const parameters = Object.entries(run.parameters ?? {}).map(([name, value]) => `${name} = ${value}`);
  const named = files.slice(0, FILES_NAMED).map(({ file, size }) => (
    <div key={file}>
      <bdi>{file}</bdi> <small>{bytes(size)}</small>
    </div>
  ));
  return (
    <Facts
      facts={{
        'Started (UTC)': instant(run.startedAt),
        Duration: duration(run.durationMs),
        Trigger: run.trigger,
        Job: run.job?.name,
        Engine: (
          <>
            {engine} <small>{engineReason}</small>
          </>
        ),
        Attempts: attempts > 1 && attempts,
        SLA: run.deadline && <Sla run={run} deadline={run.deadline} />,
        Parameters: parameters.length > 0 && <Tags tags={parameters} />,
        [files.length > 1 ? 'Files' : 'File']: files.length > 0 && [
          named,
          files.length > FILES_NAMED && `and ${counted(files.length - FILES_NAMED, 'other')}`,
        ],
      }}
    />
  );
}

function Sla({ run: { status, endedAt }, deadline }: { run: Run; deadline: string }): VNode {
  if (!endedAt) return <>Due {instant(deadline)}</>;
  return status !== 'failed' && endedAt <= deadline ? (
    <Badge tone="good" icon="tick">
      Met
    </Badge>
  ) : (
    <Badge tone="warn" icon="warning">
      Missed
    </Badge>
  );
}
