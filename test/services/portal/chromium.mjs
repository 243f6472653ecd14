import { chromium } from 'playwright-core';
import { chromiumProgram } from './install.mjs';

const LOOPBACK_ONLY = [
  ...['--disable-background-networking', '--disable-component-update', '--disable-sync', '--no-pings'],
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

/** `scratch` is a folder that the caller removes. */
export function launchChromium(scratch) {
  // Imitating a GPU would double the processor time.
  return chromium.launch({
    ...chromiumProgram(scratch),
    args: [...LOOPBACK_ONLY, '--disable-gpu', '--font-render-hinting=none'],
  });
}
