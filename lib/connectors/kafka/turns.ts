import { setTimeout as sleep } from 'node:timers/promises';
import type { Lake } from '../../lake/adapters.ts';
import type { Receipt } from '../../lake/receipts.ts';
import { firstOf } from '../../support/collections.ts';
import { MINUTE } from '../../support/durations.ts';
import { fingerprint, sortable } from '../../support/ids.ts';
import type { Memory } from './memory.ts';

/** What the run store knows of a destination, which can tell nothing itself. */
export interface Pushed {
  receipts: Receipt[];
  /** By pipeline. */
  memories: Record<string, Memory | undefined>;
}

interface Turn extends Pushed {
  number: number;
  /** Set while a push is under way. */
  holder?: string;
}

const LONGEST_WAIT = 10 * MINUTE;
const POLL_MS = 200;

/** The turns that this process is in. Its pipelines share one presence. */
const underWay = new Set<string>();

/** Two pushes at once could leave the older value last, so they take turns. A turn begins by making the next number. */
export class Turns {
  private readonly collection: string;

  constructor(
    private readonly lake: Lake,
    private readonly id: string,
  ) {
    this.collection = `pushes/${fingerprint(id)}`;
  }

  async last(): Promise<Turn> {
    const last = await firstOf(this.lake.store.scan<Turn>(this.collection, 'descending'));
    return last ?? { number: 0, receipts: [], memories: {} };
  }

  /** What `work` has given to `save` stays, however it ends. */
  async take<T>(work: (pushed: Pushed, save: (changes: Partial<Pushed>) => Promise<void>) => Promise<T>): Promise<T> {
    const own = `${this.lake.presence.self} ${this.collection}`;
    const until = Date.now() + LONGEST_WAIT;
    while (underWay.has(own)) await this.pause(until);
    underWay.add(own);
    try {
      const turn = await this.begin(until);
      const put = (): Promise<void> => this.lake.store.put(this.collection, sortable(turn.number), turn);
      const save = async (changes: Partial<Pushed>): Promise<void> => {
        if ((await this.last()).number !== turn.number)
          throw new Error(`${this.id}: another run has taken this one for ended, and pushed meanwhile. Run it again.`);
        Object.assign(turn, changes);
        await put();
      };
      return await work(turn, save).finally(() => {
        turn.holder = undefined;
        return put();
      });
    } finally {
      underWay.delete(own);
    }
  }

  private async begin(until: number): Promise<Turn> {
    const { store, presence } = this.lake;
    for (;;) {
      const last = await this.last();
      const turn = { ...last, number: last.number + 1, holder: presence.self };
      const isTaken =
        last.holder !== undefined && last.holder !== presence.self && (await presence.isAlive(last.holder));
      // Its holder may have saved more between the first look and its end.
      const isStale = !isTaken && last.holder !== undefined && fingerprint(await this.last()) !== fingerprint(last);
      if (!isTaken && !isStale && (await store.create(this.collection, sortable(turn.number), turn))) return turn;
      await this.pause(until);
    }
  }

  private pause(until: number): Promise<void> {
    if (Date.now() > until) throw new Error(`${this.id}: another run is still pushing there. Run it again.`);
    return sleep(POLL_MS);
  }
}
