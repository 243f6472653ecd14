import { randomUUID } from 'node:crypto';
import {
  type AttributeValue,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
} from '@aws-sdk/client-dynamodb';
import { mapConcurrently } from '../../support/collections.ts';
import { HeadraceError } from '../../support/errors.ts';
import type { Direction, ObjectStore, RunStore } from '../adapters.ts';
import { unless } from './clients.ts';
import { partitionKey } from './names.ts';

type Item = Record<string, AttributeValue>;

/** An item holds 400 KB. A larger document lies in the restricted zone, and its item names it. */
const LARGEST_DOCUMENT = 350_000;
/** Many scans want only their first document, so pages start small. */
const PAGE = { first: 8, growth: 8, largest: 4096 };

/** An item for each document, under `pk` and `sk`. All reads are strongly consistent. */
export class DynamoRunStore implements RunStore {
  constructor(
    private readonly dynamo: DynamoDBClient,
    private readonly table: string,
    private readonly objects: ObjectStore,
    /** Whose documents these are. A scan takes in the others' too. */
    private readonly owners: [own: string, ...others: string[]],
  ) {}

  async get<T>(collection: string, key: string): Promise<T | undefined> {
    const request = { TableName: this.table, Key: this.keyOf(collection, key), ConsistentRead: true };
    const { Item } = await this.dynamo.send(new GetItemCommand(request));
    return Item && this.documentOf<T>(Item);
  }

  async put(collection: string, key: string, value: unknown): Promise<void> {
    await this.dynamo.send(
      new PutItemCommand({ TableName: this.table, Item: await this.itemOf(collection, key, value) }),
    );
  }

  /** The token lets a request that the SDK repeats know its own first try. */
  async create(collection: string, key: string, value: unknown): Promise<boolean> {
    const creator = { S: randomUUID() };
    const request = new PutItemCommand({
      TableName: this.table,
      Item: { ...(await this.itemOf(collection, key, value)), creator },
      ConditionExpression: 'attribute_not_exists(pk) OR creator = :creator',
      ExpressionAttributeValues: { ':creator': creator },
    });
    return (await unless(['ConditionalCheckFailedException'], this.dynamo.send(request))) !== undefined;
  }

  async remove(collection: string, key: string): Promise<void> {
    await this.dynamo.send(new DeleteItemCommand({ TableName: this.table, Key: this.keyOf(collection, key) }));
  }

  async *scan<T>(
    collection: string,
    direction: Direction = 'ascending',
    prefix = '',
    after?: string,
  ): AsyncGenerator<T> {
    const sign = direction === 'ascending' ? 1 : -1;
    const heads = await mapConcurrently(this.owners, async (owner) => {
      const rest = this.query(partitionKey(owner, collection), direction, prefix, after);
      return { rest, item: (await rest.next()).value };
    });
    for (;;) {
      const [first] = heads
        .filter(({ item }) => item)
        .sort((a, b) => (sortKey(a.item) < sortKey(b.item) ? -sign : sign));
      if (!first?.item) return;
      yield this.documentOf<T>(first.item);
      first.item = (await first.rest.next()).value;
    }
  }

  private async *query(
    pk: string,
    direction: Direction,
    prefix: string,
    after?: string,
  ): AsyncGenerator<Item, undefined> {
    let start: Item | undefined = after ? { pk: { S: pk }, sk: { S: after } } : undefined;
    for (let size = PAGE.first; ; size = Math.min(size * PAGE.growth, PAGE.largest)) {
      const page = await this.dynamo.send(
        new QueryCommand({
          TableName: this.table,
          KeyConditionExpression: prefix ? 'pk = :pk AND begins_with(sk, :prefix)' : 'pk = :pk',
          ExpressionAttributeValues: { ':pk': { S: pk }, ...(prefix && { ':prefix': { S: prefix } }) },
          ScanIndexForward: direction === 'ascending',
          ConsistentRead: true,
          ExclusiveStartKey: start,
          Limit: size,
        }),
      );
      yield* page.Items ?? [];
      start = page.LastEvaluatedKey;
      if (!start) return undefined;
    }
  }

  private keyOf(collection: string, key: string): Item {
    return { pk: { S: partitionKey(this.owners[0], collection) }, sk: { S: key } };
  }

  private async itemOf(collection: string, key: string, value: unknown): Promise<Item> {
    const text = JSON.stringify(value);
    if (Buffer.byteLength(text) <= LARGEST_DOCUMENT) return { ...this.keyOf(collection, key), document: { S: text } };
    const object = `restricted/${this.owners[0]}/documents/${randomUUID()}.json`;
    await this.objects.write(object, Buffer.from(text));
    return { ...this.keyOf(collection, key), object: { S: object } };
  }

  private async documentOf<T>({ document, object }: Item): Promise<T> {
    const key = object?.S ?? '';
    const text = document?.S ?? (await this.objects.read(key))?.toString();
    if (text === undefined)
      throw new HeadraceError(`${this.objects.uri(key)} belongs to the run store but is missing. Restore it.`);
    return JSON.parse(text) as T;
  }
}

function sortKey(item: Item | undefined): string {
  return item?.sk?.S ?? '';
}
