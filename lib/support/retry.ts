import { setTimeout as sleep } from 'node:timers/promises';

const MOST_ATTEMPTS = 100;
const LONGEST_PAUSE_MS = 1000;

/** Repeats a compare-and-swap until it wins. An attempt answers `undefined` when it lost. */
export async function untilWon<T>(what: string, attempt: () => Promise<T | undefined>): Promise<T> {
  for (let lost = 0; lost < MOST_ATTEMPTS; lost++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await sleep(Math.random() * Math.min(LONGEST_PAUSE_MS, 5 * 2 ** lost));
  }
  throw new Error(`${what} lost to other writers ${MOST_ATTEMPTS} times in a row`);
}
