import type { TableName } from '../model/table-name.ts';
import type { TableMetadata } from './iceberg/metadata.ts';
import type { Outside } from './outside.ts';

/* All that differs between a laptop and AWS. Everything above these interfaces is the same code in both. */

export interface Lake {
  objects: ObjectStore;
  catalog: Catalog;
  store: RunStore;
  landing: Landing;
  secrets: Secrets;
  presence: Presence;
  outside: Outside;
  /** The lake as one application has it. On AWS each keeps its own part of the run store, and a scan of the whole joins them. */
  of(app: string): Lake;
  /** Runs `work` with a private folder on local disk, which is removed afterwards. */
  withScratch<T>(work: (folder: string) => Promise<T>): Promise<T>;
}

export interface StoredObject {
  key: string;
  /** Changes when the object is replaced. */
  tag: string;
}

export interface ListedObject extends StoredObject {
  size: number;
  /** When it was written, in milliseconds since the epoch. S3 tells only the second. */
  modified: number;
}

/** Keys start with a zone: a layer, `restricted` or `work`. An object appears whole or not at all. */
export interface ObjectStore {
  /** The address by which Iceberg metadata and other programs know an object. */
  uri(key: string): string;
  keyOf(uri: string): string | undefined;
  read(key: string): Promise<Buffer | undefined>;
  write(key: string, body: Buffer): Promise<void>;
  /** Stores a file of the scratch folder, which may be gone afterwards. */
  upload(key: string, path: string): Promise<void>;
  /** Puts an object in the scratch folder, to be read only. False if there is no such object. */
  download(key: string, path: string): Promise<boolean>;
  /** Replaces `to`. False, with nothing changed, if `from` is gone. */
  move(from: string, to: string): Promise<boolean>;
  /** Makes an object of others, end to end. They stay. */
  join(pieces: string[], to: string): Promise<void>;
  /** With a tag, leaves an object that has been replaced since. */
  remove(key: string, tag?: string): Promise<void>;
  /** Every object below a folder, by key. */
  list(folder: string): Promise<ListedObject[]>;
  /** The names of the folders directly in a folder or zone. */
  folders(folder: string): Promise<string[]>;
}

export interface Table {
  name: TableName;
  metadata: TableMetadata;
  metadataUri: string;
  /** What a commit compares. */
  version: string;
}

export interface Catalog {
  load(name: TableName): Promise<Table | undefined>;
  /** Tells a table from an earlier one of its name, more cheaply than `load`. Nothing if there is none. */
  uuidOf(name: TableName): Promise<string | undefined>;
  /** Swaps in new metadata if the table is still at `base`, or still absent when there is none. False if it lost. */
  commit(name: TableName, base: Table | undefined, metadata: TableMetadata): Promise<boolean>;
  /**
   * Registers a table that was copied here, in place of any entry that came with it. `after` is the highest number among
   * its metadata files. False if another process came first.
   */
  adopt(name: TableName, metadata: TableMetadata, after: number): Promise<boolean>;
  /** But for those of the work zone. */
  list(): Promise<TableName[]>;
  /** Removes a table of the work zone, and all that is in its folder. */
  drop(name: TableName & { layer: 'work' }): Promise<void>;
}

export type Direction = 'ascending' | 'descending';

/** Small JSON documents in collections. The caller states their type. */
export interface RunStore {
  get<T>(collection: string, key: string): Promise<T | undefined>;
  put(collection: string, key: string, value: unknown): Promise<void>;
  /** False, with nothing changed, if the key is taken. */
  create(collection: string, key: string, value: unknown): Promise<boolean>;
  remove(collection: string, key: string): Promise<void>;
  /** In the order of their keys, and only those that start with `prefix`, or else those that come after the key `after`. */
  scan<T>(collection: string, direction?: Direction, prefix?: string, after?: string): AsyncIterable<T>;
}

export interface LandedVersion {
  /** Sorts in the order of landing, and strictly so among the versions of one key. */
  id: string;
  /** Starts with the application. */
  key: string;
  /** The landing's own name for the version. */
  version: string;
  landedAt: string;
  size: number;
  /** Null for a file too large to read twice, or unreadable. */
  sha256: string | null;
  /** The landing's own digest, if it has one. Equal content may still have another. */
  tag?: string;
}

export interface LandedAddress {
  address: string;
  /** Where the address alone would give the latest. */
  version?: string;
}

export function hasSameContent(a: LandedVersion, b: LandedVersion): boolean {
  return a.sha256 && b.sha256 ? a.sha256 === b.sha256 : a.tag !== undefined && a.tag === b.tag;
}

/** Keeps every version of every file. */
export interface Landing {
  /** Takes a file's path, or its bytes. Nothing lands if those end in an error. */
  land(key: string, from: string | AsyncIterable<Buffer>): Promise<LandedVersion>;
  previous(version: LandedVersion): Promise<LandedVersion | undefined>;
  /** Puts a version in the scratch folder, to be read only. */
  download(version: LandedVersion, path: string): Promise<void>;
  /** Some bytes of a version, from `start`. Fewer than `length` at its end. */
  read(version: LandedVersion, start: number, length: number): Promise<Buffer>;
  /** Where another program finds a version. */
  addressOf(version: LandedVersion): Promise<LandedAddress>;
  /** Says that the run store now knows of the version. */
  acknowledge(version: LandedVersion): Promise<void>;
  /** The versions below a folder that landed from one version to another, oldest first. It may go by whole seconds. */
  versionsIn(folder: string, from: LandedVersion | undefined, to: LandedVersion): Promise<LandedVersion[]>;
  /** Versions that nobody has acknowledged, and that nobody may be left to. Oldest first. */
  abandoned(): Promise<LandedVersion[]>;
}

export interface Secrets {
  /** Fails, with the remedy, if the secret is not set. */
  current(name: string): Promise<string>;
  /** The current value and the earlier ones still kept, for opening old ciphertext. */
  history(name: string): Promise<string[]>;
}

/** Tells work in progress from work whose process has died. It saves effort; correctness never rests on it. */
export interface Presence {
  self: string;
  isAlive(holder: string): Promise<boolean>;
  /** Whether this process carries on from that holder, as one invocation of an execution does from the last. */
  follows(holder: string): boolean;
}

export function tableFolder({ app, layer, name }: TableName): string {
  return `${layer}/${app}/${name}`;
}
