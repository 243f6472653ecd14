// Debian's Chromium, unpacked and never installed. Run as a script, it only unpacks.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { absentLibraries, CACHE, ensureUnpacked } from '../debian.mjs';

const ROOT = join(CACHE, 'chromium');
/** With a font, since a new machine may have none, and text would then have no size. */
const PACKAGES = ['chromium-headless-shell', 'chromium-common', 'fonts-inter', 'fonts-jetbrains-mono'];
const ON_PATH = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'];

export function ensureChromium() {
  ensureUnpacked(ROOT, (apt) => [...new Set([...PACKAGES, ...absentLibraries(apt, PACKAGES)])]);
}

/** What Playwright needs to start it. `scratch` takes the settings and cache of its fonts. */
export function chromiumProgram(scratch) {
  ensureChromium();
  if (!existsSync(ROOT)) {
    const paths = process.env.PATH.split(delimiter).flatMap((at) => ON_PATH.map((name) => join(at, name)));
    const executablePath = paths.find(existsSync);
    if (executablePath) return { executablePath };
    throw new Error('The service tests need Chromium. Without apt, install it yourself and put its folder on PATH.');
  }
  const libraries = ['usr/lib', 'lib']
    .map((at) => join(ROOT, at))
    .filter(existsSync)
    .flatMap((at) => readdirSync(at).map((name) => join(at, name)))
    .filter((at) => at.includes('-linux-'))
    .flatMap((at) => [at, join(at, 'pulseaudio')]);
  const fonts = join(scratch, 'fonts.conf');
  mkdirSync(scratch, { recursive: true });
  writeFileSync(fonts, `<fontconfig><dir>${ROOT}/usr/share/fonts</dir><cachedir>${scratch}</cachedir></fontconfig>`);
  return {
    executablePath: join(ROOT, 'usr/lib/chromium/chromium-headless-shell'),
    env: { HOME: scratch, LD_LIBRARY_PATH: libraries.join(delimiter), FONTCONFIG_FILE: fonts },
  };
}

if (process.argv[1] === import.meta.filename) ensureChromium();
