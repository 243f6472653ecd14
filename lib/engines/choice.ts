import type { Predictor, Usage } from '../features/predictor.ts';
import type { ModelFile } from '../features/registry.ts';
import {
  ENGINE_NAMES,
  ENGINE_TITLES,
  type EngineName,
  type EngineWish,
  type RemoteEngineName,
} from '../model/engine.ts';
import type { Plan } from '../plan/plan.ts';
import { objectionTo } from '../plan/portability.ts';
import { needOfSpark, needToRead, READS_ORC } from '../plan/spark-formats.ts';
import { HeadraceError } from '../support/errors.ts';
import { sizeInWords } from '../support/words.ts';
import type { Engine } from './engine.ts';
import type { Driver } from './remote/driver.ts';

/** The engines that a process can reach. */
export interface Engines {
  /** Inputs of more bytes than this are too large for DuckDB here. */
  thresholdBytes: number;
  /** Whether the others are any larger than DuckDB. On a laptop they are not. */
  scalesOut: boolean;
  /** Why one cannot be had, if it cannot. */
  absenceOf(name: EngineName): string | undefined;
  open(name: EngineName, convertsOnly?: boolean): Promise<Engine>;
  /** For stopping work that outlives the process which started it. */
  driverFor?(name: RemoteEngineName): Driver;
  /** Other processes that share the scoring of so many rows, unless this one had better do it alone. */
  spreading?(model: ModelFile, usage: Usage, rows: number): Predictor | undefined;
}

/** The bytes that a run has to read, once they are unpacked. */
export interface Load {
  files: number;
  tables: number;
  /** What Spark cannot take in, if the files that weigh are known to be such. */
  untakable?: string;
  /** Set once a file is known to be ORC. */
  hasOrc?: boolean;
  /** What only Spark can read of an existing table. */
  forSpark?: string;
}

export interface Choice {
  engine: EngineName;
  reason: string;
  /** Set where Spark is there only for ORC or Delta, and DuckDB computes the rows. */
  convertsOnly?: boolean;
}

export interface Outgrown {
  engine: EngineName;
  /** Completes "It …". */
  lack: string;
}

export interface Circumstances {
  plan: Plan;
  load: Load;
  /** What whoever started the run asked for. It comes before the definition's. */
  wish?: EngineWish;
  /** The largest engine that has failed at this work. */
  outgrown?: Outgrown;
}

/** Of the threshold: what a worker takes in within seconds. */
export const SMALL_SHARE = 1 / 8;

export function chooseEngine(engines: Omit<Engines, 'open'>, circumstances: Circumstances): Choice {
  const { plan, wish } = circumstances;
  const pin = pinOf(circumstances);
  const { hasOrc, forSpark } = circumstances.load;
  const need = needOfSpark(plan) ?? (hasOrc ? READS_ORC : forSpark && needToRead(forSpark));
  if (need && pin && pin !== 'spark')
    throw new HeadraceError(`${plan.id} cannot run on ${ENGINE_TITLES[pin]}. ${need}`);
  if (need && engines.absenceOf('spark'))
    throw new HeadraceError(`${plan.id} cannot run here. ${need} ${engines.absenceOf('spark')}`);
  if (need && !pin) return withSpark(need, chooseBySize(engines, circumstances), plan);
  if (!pin) return chooseBySize(engines, circumstances);
  const absence = engines.absenceOf(pin);
  // So that every pipeline runs on a laptop.
  if (absence && !wish) return { engine: 'duckdb', reason: `The definition pins ${ENGINE_TITLES[pin]}. ${absence}` };
  const refusal = absence ?? objectionTo(pin, plan);
  if (refusal) throw new HeadraceError(`${plan.id} cannot run on ${ENGINE_TITLES[pin]}. ${refusal}`);
  return { engine: pin, reason: wish ? 'It was asked for.' : 'The definition pins it.' };
}

function withSpark(need: string, { engine, reason }: Choice, plan: Plan): Choice {
  if (engine !== 'duckdb' && !objectionTo('spark', plan))
    return { engine: 'spark', reason: reason.includes(need) ? reason : `${need} ${reason}` };
  return { engine: 'spark', reason: `${need} DuckDB computes the rows. ${reason}`, convertsOnly: true };
}

/** The engine whose size counts. */
export function computerOf({ engine, convertsOnly }: Choice): EngineName {
  return convertsOnly ? 'duckdb' : engine;
}

export function pinOf({ plan, wish }: Pick<Circumstances, 'plan' | 'wish'>): EngineName | undefined {
  return wish === 'auto' ? undefined : (wish ?? plan.engine);
}

function chooseBySize(
  { thresholdBytes, scalesOut }: Omit<Engines, 'open'>,
  { plan, load, outgrown }: Circumstances,
): Choice {
  const bytes = load.files + load.tables;
  if (!outgrown && bytes <= thresholdBytes)
    return { engine: 'duckdb', reason: `Its inputs come to no more than ${sizeInWords(thresholdBytes)}.` };

  const why = outgrown
    ? `${ENGINE_TITLES[outgrown.engine]} ${outgrown.lack}.`
    : `Its inputs come to about ${sizeInWords(bytes)}, which is over ${sizeInWords(thresholdBytes)}.`;
  if (!scalesOut) return { engine: 'duckdb', reason: `${why} A local lake has no larger engine.` };

  // For Athena it is DuckDB that takes files in, and again after each pause.
  const filesWeigh = load.files > Math.min(load.tables, thresholdBytes * SMALL_SHARE);
  const notAthena = filesWeigh ? 'Athena takes in no raw files.' : objectionTo('athena', plan);
  if (outranks('athena', outgrown) && !notAthena) return { engine: 'athena', reason: why };
  // DuckDB would take such files in even there, so their size is no reason to start Spark.
  const isFutile = load.untakable && !outgrown && filesWeigh && load.tables <= thresholdBytes;
  const objection = isFutile ? `Spark cannot take in ${load.untakable}.` : objectionTo('spark', plan);
  if (outranks('spark', outgrown) && !objection)
    return { engine: 'spark', reason: [why, notAthena].filter(Boolean).join(' ') };
  return { engine: 'duckdb', reason: `${why} ${objection ?? 'There is no larger engine.'}` };
}

export function outranks(engine: EngineName, other: { engine: EngineName } | undefined): boolean {
  return !other || ENGINE_NAMES.indexOf(engine) > ENGINE_NAMES.indexOf(other.engine);
}
