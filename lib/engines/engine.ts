import type { ExportFile, ExportRequest } from '../connectors/file-export.ts';
import type { Listing } from '../connectors/tables/listing.ts';
import type { Predictor } from '../features/predictor.ts';
import type { ModelVersion } from '../features/registry.ts';
import type { ToParquet } from '../intake/orc.ts';
import type { Intake, IntakeRequest } from '../intake/take-in.ts';
import type { Lake, LandedVersion, Table } from '../lake/adapters.ts';
import type { FileRequest, ProducedFiles } from '../lake/data-files.ts';
import type { ContentFile } from '../lake/iceberg/manifests.ts';
import type { ExtractInput } from '../plan/extract.ts';
import type { ModelInput } from '../plan/features/model-input.ts';
import type {
  DisplayTarget,
  FileTarget,
  LookupInput,
  Plan,
  PlanStep,
  PlanTarget,
  SourceInput,
  TableInput,
} from '../plan/plan.ts';
import type { ParameterValues } from '../sql/parameters.ts';

/** Rows in the form of JSON output: `long` and `decimal` values are text. */
export interface ResultSet {
  columns: { name: string; numeric: boolean }[];
  rows: unknown[][];
}

export interface EvaluationRequest {
  plan: Plan;
  runId: string;
  runTime: string;
  parameters: ParameterValues;
  /** The delivery that drives the run, if one does. */
  delivery?: { id: string; key: string };
  lake: Lake;
  scratch: string;
  /** About how many bytes it reads, unpacked, and the most that DuckDB is to be given at once. */
  weight?: number;
  thresholdBytes?: number;
  /** When the process will be ended, if it will. An engine that works elsewhere then throws `Paused` rather than wait long. */
  deadline?: number;
  /** Tells the run's record what only the engine knows. */
  note?(facts: { bytesScanned?: number; warning?: string }): void;
}

/** The work goes on elsewhere. The same request, made again, takes it up. */
export class Paused extends Error {
  constructor(readonly seconds: number) {
    super(`Paused for ${seconds} s`);
  }
}

export interface TableFeed {
  input: TableInput;
  table: Table;
  files: ContentFile[];
}

export interface FileFeed {
  input: SourceInput | ExtractInput | LookupInput;
  deliveryId: string;
  /** Of a source: the delivery's name, its files, and the keys of its corrections. Fails for a set that lacks parts. */
  landed?(): { key: string; versions: LandedVersion[]; corrections: string[] };
  /** In a replay: a row is wanted if it is in every file of rejects of one of these lists. */
  lacking?: string[][];
  /** Set where Spark is at hand to convert ORC. */
  toParquet?: ToParquet;
  /** Puts only its corrections on scratch disk. */
  fetchCorrections?(): Promise<string[]>;
  /** Of an existing table, whose files the engine fetches. */
  listing?: Listing;
  /** Puts any other on scratch disk. */
  fetch?(): Promise<Pick<IntakeRequest, 'file' | 'parts' | 'corrections'>>;
}

export type Feed = TableFeed | FileFeed;

/** A version of a model, to be run over the keys that a step is about to score. */
export interface ModelFeed {
  input: ModelInput;
  model: ModelVersion;
  scoredAt: string;
  predictorFor(rows: number): Promise<Predictor>;
}

export interface StepOutcome {
  rowsIn: number;
  rowsOut: number;
  /** By column of the step's tally. */
  counts?: Record<string, number>;
  /** A Parquet file of the rows that it has quarantined, if there are any. */
  rejects?: { path: string; rows: number };
}

/** What an evaluation is going to be asked for, beside the steps. */
export interface Forecast {
  feeds: Feed[];
  writes: FileRequest[];
  others: (FileTarget | DisplayTarget)[];
}

/** The relation of the tokens that the steps make, with their values. */
export const TOKENS = '#tokens';

export interface Split {
  lacking: number;
  others: number;
  /** From now on the target gets only the former. */
  keepLacking(): void;
}

/** An engine computes rows and writes files. It never commits. */
export interface Engine {
  evaluate(request: EvaluationRequest): Promise<Evaluation>;
}

/** One run's work on one engine: load the inputs, apply the steps in order, then ask for files. */
export interface Evaluation {
  /** Lets an engine that is slow to start do all the work in one go. */
  foresee?(forecast: () => Promise<Forecast>): Promise<void>;
  loadFile(feed: FileFeed): Promise<Intake>;
  /** Loads those of the files that the input's `where` may have rows in, and tells how many rows and data files that is. */
  loadTable(feed: TableFeed): Promise<{ rows: number; files: number }>;
  /** Makes the relation of a model's predictions, and tells how many keys it has and how many lacked a feature. */
  loadModel?(feed: ModelFeed): Promise<{ keys: number; lacking: number }>;
  apply(step: PlanStep): Promise<StepOutcome>;
  /** Makes the relation `TOKENS`. */
  gatherTokens(): Promise<void>;
  /**
   * Parts a target's rows by whether they come from a row of the driving delivery that all these files of rejects have.
   * Nothing, if they cannot be traced to single rows.
   */
  split(target: PlanTarget, lacking: string[]): Promise<Split | undefined>;
  tableFiles(request: FileRequest): Promise<ProducedFiles>;
  /** Does the long part of all the exports before any is stored. */
  prepareExports?(targets: ExportRequest[]): Promise<void>;
  exportFiles(target: FileTarget): Promise<ExportFile[]>;
  sample(target: DisplayTarget): Promise<ResultSet & { total: number }>;
  /** Makes the statement that is under way fail. */
  interrupt?(): void;
  /** What it has done elsewhere stays until the run ends. */
  close(): Promise<void>;
}
