import { fork } from 'node:child_process';
import type { Problem } from '../model/problems.ts';
import { Slots } from '../support/slots.ts';
import { withTrialFolder } from '../testing/trial.ts';
import type { Allowance } from './allowance.ts';
import { requireProposable } from './changes.ts';
import type { Trial } from './checking.ts';
import { emptyPreview, type Preview, type PreviewRequest, type Sample } from './preview.ts';

/*
 * What nobody has approved is compiled and run in a process of its own. DuckDB's limits do not cover a single huge value,
 * and it cannot be interrupted while it makes one. A process can be killed, and need not be given the server's secrets.
 */

export interface Errand extends Trial {
  allowance: Allowance;
  wantsPreview: boolean;
  sample?: Sample;
}

export interface Outcome {
  problems: Problem[];
  preview: Preview | null;
}

export type Row = Record<string, unknown>;

/** From the process. A table is answered with its rows. */
export type Message = { table: string } | { previewing: string } | { outcome: Outcome } | { failure: string };

/** Its name, beside the build's other bundles. */
export const SANDBOX_PROGRAM = 'sandbox.cjs';
export const SANDBOX = { seconds: 20, memoryMb: 900 };

const PASSED_ON = ['PATH', 'NODE_PATH', 'LD_LIBRARY_PATH', 'HOME', 'TMPDIR', 'TEMP', 'SystemRoot'];
const processes = new Slots(2);

export function tryOut(program: string, errand: Errand, rowsOf: PreviewRequest['rowsOf']): Promise<Outcome> {
  requireProposable(errand.root, errand.app, errand.changes);
  return processes.use(() => withTrialFolder((folder) => supervise(program, folder, errand, rowsOf)));
}

function supervise(
  program: string,
  folder: string,
  errand: Errand,
  rowsOf: PreviewRequest['rowsOf'],
): Promise<Outcome> {
  const child = fork(program, [folder], {
    env: Object.fromEntries(PASSED_ON.map((name) => [name, process.env[name]])),
    execArgv: [`--max-old-space-size=${SANDBOX.memoryMb}`],
    serialization: 'advanced',
    stdio: 'ignore',
    timeout: SANDBOX.seconds * 1000,
    killSignal: 'SIGKILL',
  });
  return new Promise((resolve, reject) => {
    let settle = (): void => resolve(tooMuch(errand));
    const end = (then: () => void): void => {
      settle = then;
      child.kill('SIGKILL');
    };
    const fail = (error: unknown): void => end(() => reject(error));
    // A process that has been killed takes no message.
    const send = (message: Errand | Row[]): boolean => child.send(message, () => {});
    child.on('message', (message: Message) => {
      if ('table' in message) rowsOf(message.table).then(send, fail);
      else if ('previewing' in message) settle = () => resolve(tooMuch(errand, message.previewing));
      else if ('outcome' in message) end(() => resolve(message.outcome));
      else fail(new Error(message.failure));
    });
    child.on('error', reject).on('close', (code) => {
      if (code) reject(new Error(`${program} has ended with ${code}.`));
      else settle();
    });
    send(errand);
  });
}

function tooMuch({ changes, app }: Errand, pipeline?: string): Outcome {
  const needs = `needs more than ${SANDBOX.seconds} seconds or ${SANDBOX.memoryMb} MB`;
  if (pipeline)
    return {
      problems: [],
      preview: { ...emptyPreview(pipeline), error: `This preview ${needs}. Try a smaller sample.` },
    };
  const message = `Checking this ${needs}. Make it simpler, or make the change in Git.`;
  return { problems: [{ file: changes[0]?.path ?? app, line: 1, message }], preview: null };
}
