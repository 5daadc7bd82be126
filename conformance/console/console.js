// The tests run in order, and most share one cluster and the administrator's tab.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after, afterEach, test } from 'node:test';
import { Tab, api, browser, editFiles, first, plainHost, rig, traffic } from './helpers.js';

const tab = await Tab.open(first.url), { page } = tab;
const markup = '<img src=x onerror=alert(1)>/#%&';
const lifespan = async () => /"lifespan": "(\w+)"/.exec((await api('GET', 'caches/sessions?action=config')).text)[1];

afterEach(async () => {
  if ((await tab.dialog.count()) > 0) await page.keyboard.press('Escape');
  tab.isQuiet();
});
after(() => browser.close());

test('logs in, and shows the cluster at work', async () => {
  await tab.sees('Password');
  await tab.look('login');
  await tab.logIn('admin');
  await tab.sees('Files in force on 3 of 3');
  assert.equal(await tab.row('Active').count(), 3);
  await page.locator('.chart dd').getByText(/^0$/).first().waitFor();
  const load = traffic(rig.screenshots ? 33_000 : 1200);
  await page.locator('.chart dd').getByText('%').waitFor();
  await page.locator('.chart', { hasText: 'Operations' }).getByText(/^[1-9]/).and(page.locator('dd')).first().waitFor();
  if (rig.screenshots) await page.waitForTimeout(28_500);
  await tab.look('overview');
  await load;
  assert.ok(!(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage, document.cookie]))).includes(rig.password));
});

test('creates a cache from text, with diagnostics as it is typed', async () => {
  await tab.follow('Caches');
  await tab.follow('Create cache');
  await tab.fill('Name', 'books');
  await tab.pick('From text');
  await tab.sees('No problems');
  await tab.fill('Definition', 'distributedCache:\n  configuration: base\n  ownrs: 3\n');
  await tab.sees('did you mean owners?');
  await tab.look('create-text');
  await tab.press('Line 3');
  for (const key of ['ArrowRight', 'ArrowRight', 'ArrowRight', 'e']) await page.keyboard.press(key);
  await tab.sees('No problems');
  await page.keyboard.press('Control+Enter');
  await page.getByRole('heading', { name: 'books' }).waitFor();
  assert.match((await api('GET', 'caches/books?action=config')).text, /"owners": "3"/);
});

test('adds, shows, changes and removes entries whose keys are only text', async () => {
  await tab.follow('Entries');
  await tab.sees('This cache is empty');
  for (const key of ['<script>', '..']) {
    await tab.press('Add entry');
    await tab.fill('Key', key);
    await tab.fill('Value', '<script>alert(1)</script>');
    await tab.confirm('Add');
  }
  await api('PUT', 'caches/books/a%E2%80%AEb%0A', new Uint8Array([0xff, 0]));
  await tab.press('Refresh');
  await tab.sees('a\\u202eb\\n');
  assert.deepEqual(await api('GET', 'caches/books/%3Cscript%3E'), { status: 200, text: '<script>alert(1)</script>' });
  assert.equal(await page.locator('body script').count(), 0);

  await tab.press('<script>');
  await tab.fill('Value', 'é\n<b>');
  await tab.look('entry');
  await tab.confirm('Save');
  assert.equal((await api('GET', 'caches/books/%3Cscript%3E')).text, 'é\n<b>');

  await tab.press('<script>');
  await tab.fill('Value', 'stale');
  await api('PUT', 'caches/books/%3Cscript%3E', 'newer');
  await tab.press('Save');
  await tab.sees('has changed or gone since it was opened');
  await page.keyboard.press('Escape');
  assert.equal(await page.evaluate(() => document.activeElement.textContent), '<script>');
  tab.isQuiet(412);

  await page.getByRole('button', { name: /^a.*b/ }).click();
  assert.equal(await tab.dialog.getByLabel('Value', { exact: true }).inputValue(), 'ff 00');
  await tab.fill('Value', '6f 6b');
  await tab.confirm('Save');
  assert.equal((await api('GET', 'caches/books/a%E2%80%AEb%0A')).text, 'ok');

  await tab.press('Remove ..');
  await tab.confirm('Remove');
  await tab.sees('2 entries.');
  await page.keyboard.press('/');
  await page.keyboard.type('SCR');
  await tab.sees('1 of 2 entries match.');
  await tab.press('Get by key');
  await page.keyboard.type('<script>\n');
  assert.equal(await page.getByLabel('Value', { exact: true }).inputValue(), 'newer');
  await page.keyboard.press('Escape');
  await tab.dialog.waitFor({ state: 'detached' });
  await tab.press('Clear');
  await tab.confirm('Clear');
  assert.equal((await api('GET', 'caches/books?action=size')).text, '0');
});

test('shows an edit of the files in the history, and rolls it back', async () => {
  await tab.follow('Configuration');
  await tab.follow('History');
  await tab.sees('created books');
  editFiles('lifespan="10m"', 'lifespan="1h"');
  await page.getByRole('link', { name: 'changed short-lived' }).waitFor();
  await page.locator('.diff ins', { hasText: '1h' }).waitFor();
  assert.equal(await page.locator('.diff del').textContent(), '-       lifespan: "10m"');
  assert.equal(await lifespan(), '1h');
  await tab.look('history');

  await page.getByRole('button', { name: 'Roll back to revision' }).click();
  await tab.dialog.getByText('expiration.lifespan').first().waitFor();
  await tab.look('rollback');
  await tab.confirm('Roll back');
  await page.getByRole('link', { name: 'rolled back to revision' }).waitFor();
  assert.equal(await lifespan(), '10m');
});

test('shows where settings come from, and changes one', async () => {
  await tab.follow('Templates');
  const heirs = page.locator('.tree li', { hasText: 'base' }).locator('li', { hasText: 'short-lived' }).locator('li');
  await heirs.getByText('sessions').click();
  await tab.row('expiration.lifespan').getByRole('link', { name: 'short-lived' }).waitFor();
  await tab.look('templates');
  await tab.follow('Go to the cache');
  await tab.row('n3').waitFor();
  await tab.look('cache');
  await tab.follow('Entries');
  await tab.sees('session:0');
  await tab.look('entries');
  await tab.follow('Segments');
  await page.getByRole('slider').press('End');
  await tab.sees('Segment 255');
  assert.equal(await page.locator('.segments svg').count(), 3);
  await tab.look('segments');
  await tab.follow('Settings');
  await tab.press('Change memory.max-count');
  await tab.fill('memory.max-count', '5000');
  await tab.confirm('Change');
  await tab.row('memory.max-count').getByText('5000').waitFor();
  await tab.look('settings');
});

test('creates a cache from a template under any name, and drops it', async () => {
  await tab.go('#/new-cache');
  await tab.fill('Name', markup);
  await tab.choose('Template', 'short-lived');
  await tab.sees('expiration.lifespan');
  await tab.look('create-template');
  await tab.press('Create cache');
  await tab.follow('Settings');
  await tab.sees('Inherits from short-lived, then base.');
  await tab.follow('Caches');
  await tab.row('sessions').getByText('%').waitFor();
  await tab.look('caches');
  assert.ok(!(await page.textContent('body')).includes('___gridform'));
  await tab.follow(markup);
  await tab.press('Drop');
  await tab.confirm('Drop');
  assert.equal((await api('HEAD', `caches/${encodeURIComponent(markup)}`)).status, 404);
});

test('keeps all 64 bits of a counter', async () => {
  await tab.follow('Counters');
  await tab.press('Add 1 to order-ids');
  await tab.sees('9,007,199,254,740,994');
  await tab.press('Create counter');
  await tab.fill('Name', 'seats');
  await tab.fill('Upper bound', '80');
  await tab.fill('Lifespan', '10m');
  await tab.look('counter');
  await tab.confirm('Create');
  await tab.press('Change seats');
  await tab.fill('Amount', '7');
  await tab.confirm('Add');
  assert.equal((await api('GET', 'counters/seats')).text, '7');
  await tab.row('seats').getByText('7', { exact: true }).waitFor();
  await tab.look('counters');
  await tab.press('Drop seats');
  await tab.confirm('Drop');
  await tab.row('seats').waitFor({ state: 'detached' });
});

test('mends a schema, and writes a message of it', async () => {
  await tab.follow('Schemas');
  await tab.follow('Add schema');
  await tab.fill('Name', 'shop');
  await tab.fill('Schema', 'package shop;\n\nmessage Product {\n  optional strin name = 1;\n}\n');
  await tab.press('Add');
  await tab.sees('Line 4');
  await tab.look('schemas');
  await tab.fill('Schema', 'package shop;\nmessage Product { optional string name = 1; }');
  await tab.press('Save');
  await tab.sees('No problems');
  await tab.follow('Schemas');
  await tab.sees('shop.Product');

  await tab.go('#/caches/products/entries');
  await tab.press('Add entry');
  await tab.fill('Key', '7');
  await tab.choose('Key format', 'Long');
  await tab.fill('Value', '{"_type":"shop.Product","name":"Tea"}');
  await tab.choose('Value format', 'JSON');
  await tab.look('add-entry');
  await tab.confirm('Add');
  assert.match((await api('GET', 'caches/products/7', undefined, { 'Key-Content-Type': 'application/x-java-object; type=java.lang.Long' })).text, /"name":"Tea"/);
  await tab.press('Remove 7');
  await tab.confirm('Remove');
  await tab.sees('This cache is empty');
});

test('plans before it applies, and asks before it loses entries', async () => {
  await tab.go('#/configuration/apply');
  await tab.sees('No problems');
  await tab.look('apply');
  await tab.pick('XML');
  await page.locator('.sheet pre').getByText('cache-container').first().waitFor();
  const running = await page.getByLabel('Configuration', { exact: true }).inputValue();
  await tab.fill('Configuration', running.replace('segments="64"', 'segments="8"'));
  await tab.press('Plan…');
  await tab.sees('Needs a new cache');
  await tab.look('plan');
  await tab.press('Apply');
  assert.match((await api('GET', 'caches/carts?action=config')).text, /"segments": "64"/);
  await tab.dialog.getByRole('checkbox').check();
  await tab.confirm('Apply');
  assert.match((await api('GET', 'caches/carts?action=config')).text, /"segments": "8"/);
});

test('tells of invalid files and of drift', async () => {
  editFiles('owners="2"', 'ownrs="2"', [first]);
  editFiles('<local-cache name="scratch"/>', '<local-cache name="scratch" statistics="true"/>', [rig.nodes[1]]);
  await tab.follow('Overview');
  await tab.sees('Drift: the files of n2');
  await tab.follow('Details');
  await tab.sees('Problems in this node’s files');
  await tab.look('files');
});

// The failure is found while the next tests run. It takes the only owner of some of the segments of orders.
test('loses a node', async () => {
  const orders = '<distributed-cache owners="1" segments="32"><persistence><file-store/></persistence></distributed-cache>';
  assert.equal((await api('POST', 'caches/orders', orders, { 'Content-Type': 'application/xml' })).status, 200);
  assert.equal((await api('GET', 'caches/orders?action=size')).text, '0'); // which waits for its owners
  process.kill(rig.nodes[2].pid, 'SIGKILL');
});

test('logs in by Digest off loopback, offers an observer no change, and logs out', async () => {
  const other = await Tab.open(first.url.replace(new URL(first.url).hostname, plainHost), { colorScheme: 'dark' });
  await other.fill('User', 'reader');
  await other.fill('Password', 'wrong');
  await other.press('Log in');
  await other.sees('credentials were not accepted');
  await other.look('login-refused');
  other.isQuiet(401);
  const login = other.page.waitForRequest((r) => r.method() === 'POST');
  await other.logIn('reader');
  assert.match((await login).headers().authorization, /^Digest .*SHA-256/);
  await other.lacks('link', 'Configuration');
  await other.go('#/caches/scratch/entries');
  await other.sees('This cache is empty');
  await other.look('observer');
  for (const name of ['Add entry', 'Clear', 'Drop']) await other.lacks('button', name);
  await other.go('#/configuration');
  await other.page.reload();
  await other.sees('It needs the permission ADMIN.');

  const { token } = JSON.parse(await other.page.evaluate(() => sessionStorage.getItem('gridform.session')));
  await other.press('Log out');
  await other.sees('Password');
  assert.equal((await api('GET', 'caches', undefined, { Authorization: `Session ${token}` })).status, 401);

  const options = await (await fetch(`${first.url}/gridform/v1/session`)).json();
  const json = { ...options, challenges: options.challenges.filter((c) => c.includes('algorithm=MD5')) };
  await other.page.route('**/session', (route) => (route.request().method() === 'GET' ? route.fulfill({ json }) : route.continue()));
  await other.go('#/');
  await other.logIn('a,b=c');
  await other.close();
});

test('logs in by a certificate and by a token, asks again when the session ends, and keeps a draft for its author alone', async () => {
  const { url, dir, token } = rig.encrypted, certificate = { origin: url, certPath: join(dir, 'conf', 'client.crt'), keyPath: join(dir, 'conf', 'client.key') };
  const other = await Tab.open(url, { ignoreHTTPSErrors: true, clientCertificates: [certificate] });
  await other.pick('Certificate');
  await other.press('Log in');
  await other.page.locator('.user', { hasText: 'client' }).waitFor();
  const endSession = async () => {
    await other.page.evaluate(() => fetch('/gridform/v1/session', { method: 'DELETE', headers: { Authorization: `Session ${JSON.parse(sessionStorage.getItem('gridform.session')).token}` } }));
    await other.sees('Your session has ended.');
  };
  const draft = () => other.page.getByLabel('Definition', { exact: true }).inputValue();
  await other.go('#/new-cache');
  await other.pick('From text');
  await other.fill('Definition', '# mine');
  await endSession();
  await other.pick('Certificate');
  await other.press('Log in');
  assert.equal(await draft(), '# mine');
  await endSession();
  await other.pick('Token');
  await other.fill('Access token', token);
  await other.press('Log in');
  await other.page.locator('.user', { hasText: 'bearer' }).waitFor();
  await other.pick('From text');
  assert.notEqual(await draft(), '# mine');
  await other.close(401);
});

test('needs no login on an open node, follows its context path, and says when it is gone', async () => {
  const other = await Tab.open(rig.open.url);
  await other.sees('No cache has statistics on');
  await other.follow('Caches');
  await other.sees('There are no caches');
  await other.look('empty');
  other.isQuiet();
  process.kill(rig.open.pid, 'SIGKILL');
  await other.sees('What you see may be out of date');
  await other.look('gone');
  await other.page.context().close();
});

test('makes a degraded cache available', async () => {
  await tab.follow('Overview');
  await tab.sees('1 member is down');
  const notice = page.getByRole('alert').filter({ hasText: 'Degraded: orders' });
  await notice.waitFor();
  await tab.look('trouble');
  await notice.getByRole('button').click();
  await tab.confirm('Make available');
  await notice.waitFor({ state: 'detached' });
  assert.equal((await api('GET', 'caches/orders?action=get-availability')).text, 'AVAILABLE');
});

test('shows a rebalance that waits for a node with no memory', async () => {
  const other = await Tab.open(rig.stalled.url);
  await other.sees(/^\d+ of \d+ segments copied/);
  await other.go('#/caches/c/segments');
  await other.sees('Being copied');
  await other.sees('16 to come');
  await other.sees('It is being copied to n2.');
  const [coming, held] = await Promise.all(['incoming', 'primary'].map((role) =>
    other.page.locator(`.segments path.${role}[d^=M]`).evaluate((bars) => getComputedStyle(bars).fill)));
  assert.notEqual(coming, held);
  await other.look('copying');
  await other.close();
});

test('adds up what several members have still to send', async () => {
  await page.route('**/cluster/status', async (route) => {
    const json = await (await route.fetch()).json();
    json.members.forEach((m, i) => (m.caches = { sessions: { rebalancing: true, copies: 170, to_send: i * 20 }, '___gridform.counters': { rebalancing: true } }));
    await route.fulfill({ json });
  });
  await tab.sees('110 of 170 segments copied');
  await tab.look('rebalancing');
  assert.ok(!(await page.textContent('body')).includes('___gridform'));
  await page.unrouteAll({ behavior: 'ignoreErrors' });
});
