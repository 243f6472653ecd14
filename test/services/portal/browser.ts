// One Chromium for a file of tests, and a user who works it.
import { rmSync } from 'node:fs';
import axe from 'axe-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { newFolder } from '../../support/project.ts';
import { launchChromium } from './chromium.mjs';

const PATIENCE_MS = 120_000;
const MOST_TABS = 80;

/** Answers with what opens a tab that has no history and no storage. */
export function useBrowser() {
  let [scratch, browser] = [];
  beforeAll(async () => {
    scratch = newFolder();
    browser = await launchChromium(scratch);
  });
  afterAll(async () => {
    await browser?.close();
    rmSync(scratch, { recursive: true, force: true });
  });
  return async (address) => {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, reducedMotion: 'reduce' });
    onTestFinished(() => context.close());
    context.setDefaultTimeout(PATIENCE_MS);
    const user = new User(await context.newPage());
    await user.page.goto(String(address));
    return user;
  };
}

class User {
  /** Errors on the console, which is where Chromium reports breaches of the page's policy, and refused requests. */
  complaints = [];

  constructor(page) {
    this.page = page;
    page.on('pageerror', (error) => this.complaints.push(error.stack));
    page.on('console', (message) => {
      if (['error', 'warning'].includes(message.type()))
        this.complaints.push(/status of (\d+)/.exec(message.text())?.[1] ?? message.text());
    });
  }

  /** A string must be the whole name. */
  find(role, name, within = this.page) {
    return within.getByRole(role, { name, exact: true });
  }

  /** Waits for text to be on the page. */
  sees(text, within = this.page) {
    return within.getByText(text).filter({ visible: true }).first().waitFor();
  }

  settled() {
    return this.page.waitForFunction(() => document.querySelector('h1') && !document.querySelector('[aria-busy=true]'));
  }

  /** Waits for the page of that title, whose heading must have taken the focus. */
  async arrivesAt(title) {
    await this.find('heading', title).and(this.page.locator('h1')).waitFor();
    await this.settled();
    expect(await this.focused()).toBe(title);
  }

  async visit(hash, title) {
    await this.page.evaluate((to) => location.assign(to), hash);
    await this.arrivesAt(title);
  }

  focused() {
    return this.page.evaluate(() => document.activeElement.textContent);
  }

  /** By Tab or Shift-Tab alone. The focus must show. */
  async tabTo(locator) {
    const element = await locator.elementHandle();
    const wayTo = (target) => {
      if (target === document.activeElement)
        return getComputedStyle(target).outlineStyle === 'none' ? 'unseen' : 'there';
      return target.compareDocumentPosition(document.activeElement) & Node.DOCUMENT_POSITION_FOLLOWING
        ? 'Shift+Tab'
        : 'Tab';
    };
    let way = await element.evaluate(wayTo);
    for (let pressed = 0; way.endsWith('Tab') && pressed < MOST_TABS; pressed++) {
      await this.page.keyboard.press(way);
      way = await element.evaluate(wayTo);
    }
    expect(way, String(locator)).toBe('there');
  }

  async press(role, name, key = role === 'checkbox' ? 'Space' : 'Enter') {
    await this.tabTo(this.find(role, name).first());
    await this.page.keyboard.press(key);
  }

  /** Tab selects a field's text, so this replaces it. In a list, it picks by the first letters. */
  async type(role, name, text) {
    await this.tabTo(this.find(role, name).last());
    await (role === 'combobox' ? this.page.keyboard.type(text) : this.page.keyboard.insertText(text));
  }

  async chooseFile(label, name, content) {
    const opened = this.page.waitForEvent('filechooser');
    await this.tabTo(this.page.getByLabel(label, { exact: true }));
    await this.page.keyboard.press('Space');
    await (await opened).setFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(content) });
  }

  /** The cells of a table's body, as they are shown. */
  async rowsOf(name) {
    const table = this.find('table', name);
    await table.waitFor();
    // The browser parts the cells of a row with tabs.
    const rows = await table.locator('tbody tr').allInnerTexts();
    return rows.map((row) => row.split('\t').map((cell) => cell.trim()));
  }

  async nodesOf(name) {
    await this.find('list', name).waitFor();
    return (await this.find('list', name).locator('> li').allInnerTexts()).map((text) => text.replace(/\s+/g, ' '));
  }

  /** All of axe's usual rules, which cover WCAG 2.1 AA, and then contrast in the dark. */
  async findsItAccessible() {
    await this.settled();
    if (!(await this.page.evaluate(() => 'axe' in window))) await this.page.evaluate(axe.source);
    for (const [colorScheme, runOnly] of [['dark', ['color-contrast']], ['light']]) {
      await this.page.emulateMedia({ colorScheme });
      const faults = await this.page.evaluate(async (only) => {
        const { violations } = await window.axe.run({
          ...(only && { runOnly: only }),
          resultTypes: ['violations'],
          preload: false,
        });
        return violations.flatMap(({ id, nodes }) =>
          nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
        );
      }, runOnly);
      expect(faults, colorScheme).toEqual([]);
    }
  }
}
