import assert from 'node:assert/strict';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';

export const rig = JSON.parse(process.env.RIG);
export const [first] = rig.nodes;

/** A name for the first node that is not a loopback one, so that a browser takes its pages for insecure. */
export const plainHost = 'grid.test';

export const browser = await chromium.launch({
  executablePath: rig.chromium,
  args: ['--disable-gpu', '--disable-quic', '--no-proxy-server', `--host-resolver-rules=MAP ${plainHost} ${new URL(first.url).hostname}`],
});

const wide = { width: 1280, height: 800 }, narrow = { width: 375, height: 740 };

/** Asks the first node as the administrator, behind the console's back. */
export async function api(method, path, body, headers) {
  const response = await fetch(`${first.url}/rest/v2/${path}`, { method, body, headers: { Authorization: `Basic ${btoa(`admin:${rig.password}`)}`, ...headers } });
  return { status: response.status, text: await response.text() };
}

/** Saves a change to the file of each of some nodes, by a rename. */
export function editFiles(from, to, nodes = rig.nodes) {
  for (const { dir } of nodes) {
    const file = join(dir, 'conf', 'infinispan.xml'), text = readFileSync(file, 'utf8');
    assert.ok(text.includes(from));
    writeFileSync(join(dir, 'draft'), text.replace(from, to));
    renameSync(join(dir, 'draft'), file);
  }
}

/** A tab, which notes every error of its console, every dialog of the browser's own, and every request to another origin. */
export class Tab {
  errors = [];

  static async open(url, options) {
    const tab = new Tab(), context = await browser.newContext({ viewport: wide, ...options }), page = await context.newPage();
    page.setDefaultTimeout(20_000);
    page.on('console', (m) => ['error', 'warning'].includes(m.type()) && tab.errors.push(`${m.text()} at ${m.location().url}`));
    page.on('pageerror', (error) => tab.errors.push(error.stack));
    page.on('dialog', (d) => tab.errors.push(`a dialog: ${d.type()} ${d.message()}`) && d.accept());
    page.on('request', (r) => new URL(r.url()).origin === url || tab.errors.push(`a request to ${r.url()}`));
    await page.goto(url);
    return Object.assign(tab, { page, dialog: page.getByRole('dialog') });
  }

  /** Each of these looks in the open dialog, if there is one. */
  async scope() {
    return (await this.dialog.count()) > 0 ? this.dialog : this.page;
  }
  async press(name) {
    await (await this.scope()).getByRole('button', { name, exact: true }).click();
  }
  async fill(label, text) {
    await (await this.scope()).getByLabel(label, { exact: true }).fill(text);
  }
  async choose(label, option) {
    await (await this.scope()).getByLabel(label, { exact: true }).selectOption(option);
  }
  async pick(name) {
    await (await this.scope()).getByRole('radio', { name }).check();
  }

  /** Submits the open dialog, and waits until it has done its work. */
  async confirm(name) {
    await this.dialog.getByRole('button', { name, exact: true }).click();
    await this.dialog.waitFor({ state: 'detached' });
  }

  follow = (name) => this.page.getByRole('link', { name, exact: true }).first().click();
  go = (fragment) => this.page.evaluate((f) => void (location.hash = f), fragment);
  sees = (text) => this.page.getByText(text).filter({ visible: true }).first().waitFor();
  row = (text) => this.page.getByRole('row').filter({ hasText: text });
  lacks = async (role, name) => assert.equal(await this.page.getByRole(role, { name, exact: true }).count(), 0, `there is a ${role} ${name}`);

  async logIn(user) {
    await this.fill('User', user);
    await this.fill('Password', rig.password);
    await this.page.keyboard.press('Enter');
    await this.page.getByRole('heading', { name: 'Overview' }).waitFor();
  }

  /** Checks that the page fits a wide window and a narrow one, and may save a picture of each. */
  async look(name) {
    for (const [size, viewport] of Object.entries({ narrow, wide })) {
      await this.page.setViewportSize(viewport);
      const excess = await this.page.evaluate(async () => {
        await new Promise(requestAnimationFrame);
        return Math.max(...[document.documentElement, ...document.querySelectorAll('dialog, .card')].map((e) => e.scrollWidth - e.clientWidth));
      });
      if (rig.screenshots) await this.page.screenshot({ path: join(rig.screenshots, `${name}-${size}.png`), fullPage: (await this.dialog.count()) === 0 });
      assert.ok(excess <= 0, `${name} is ${excess} pixels too wide for a ${size} window`);
    }
  }

  /** Checks that there has been no error, but for the browser's own lines about refusals with these statuses. */
  isQuiet(...refusals) {
    assert.deepEqual(this.errors.splice(0).filter((e) => !refusals.some((status) => e.includes(`responded with a status of ${status}`))), []);
  }

  async close(...refusals) {
    try {
      this.isQuiet(...refusals); // first, since closing fails the requests that are under way
    } finally {
      await this.page.context().close();
    }
  }
}

/** Reads and writes sessions for a time, in waves, for the charts to show. */
export async function traffic(ms) {
  const began = Date.now(), key = (keys) => `caches/sessions/session:${Math.floor(Math.random() * keys)}`;
  await api('PUT', 'caches/sessions/session:0', 'first');
  while (Date.now() - began < ms) {
    const wave = 2 + Math.sin((Date.now() - began) / 2500);
    await Promise.all(Array.from({ length: Math.round(wave * 10) }, (_, i) =>
      (i % 4 ? api('GET', key(500)) : api('PUT', key(450), JSON.stringify({ user: `u${i}`, seen: Date.now(), trail: 'home/search/cart '.repeat(i) })))));
    await new Promise((wake) => setTimeout(wake, 40));
  }
}
