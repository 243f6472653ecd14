import { expect, onTestFinished, test, vi } from 'vitest';
import { Terminal } from '../../lib/cli/terminal.ts';

function working(isTTY) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const written = [];
  const stream = { isTTY, write: (text) => written.push(text) };
  const terminal = new Terminal({ stdout: stream, stderr: stream, env: {} });
  terminal.progress('reading a.csv');
  return { terminal, written };
}

test('a terminal gets a progress line only on long work, and a result takes its place', () => {
  const { terminal, written } = working(true);
  vi.advanceTimersByTime(500);
  expect(written).toEqual([]);
  terminal.progress('writing');
  vi.advanceTimersByTime(1500);
  terminal.print('done');
  terminal.close();
  expect(written.slice(-3)).toEqual([expect.stringMatching(/ writing \(2 s\)$/), '\r\x1b[K', 'done\n']);
});

test('a log gets a plain line now and then', () => {
  const { terminal, written } = working(false);
  vi.advanceTimersByTime(11_000);
  terminal.close();
  expect(written).toEqual(['reading a.csv (5 s)\n', 'reading a.csv (10 s)\n']);
});
