// What is not an operation on one client's entries: topology, administration, schemas and errors.
'use strict';

const assert = require('node:assert/strict');
const { it } = require('node:test');
const protobuf = require('protobufjs');
const { JSON_TYPE, PROTO, TEXT, patience, servers, connect, using, eventually, rest, range } = require('./helpers');

const test = (name, cache, options, body) => it(name, { timeout: patience }, () => using(connect(cache, options), body));
const show = ({ host, port }) => `${host}:${port}`;
const last = servers.at(-1);

test('routes each key to its primary', 'text', {}, async (client) => {
  const topology = client.getTopologyInfo();
  assert.deepEqual(topology.getMembers().map(show).sort(), servers.map(show).sort());
  if (servers.length === 1) return;
  for (const key of range(40).map((i) => 'k'.repeat(i + 1))) {
    await client.put(key, 'v');
    const { headers } = await rest(topology.findOwners(key)[0], `caches/text/${key}?extended`, { method: 'HEAD' });
    assert.ok(headers.has('Cluster-Node-Name'));
    assert.equal(headers.get('Cluster-Primary-Owner'), headers.get('Cluster-Node-Name'), key);
  }
});

test('drops from its near cache what another client changes', 'text', { nearCache: { maxEntries: 10 } }, async (client) => {
  await client.put('near', 'old');
  await eventually('a near entry', async () => (await client.get('near')) === 'old' && client.nearCacheSize() === 1);
  await using(connect('text', {}, last), (other) => other.put('near', 'new'));
  await eventually('the new value', async () => (await client.get('near')) === 'new');
});

test('makes, changes and removes caches', undefined, {}, async ({ admin }) => {
  await admin.createCache('made', '<distributed-cache><memory max-count="5"/></distributed-cache>');
  await assert.rejects(admin.createCache('made', '<local-cache/>'), /already exists/);
  await assert.rejects(admin.createCache('bad', '<distributed-cache ownrs="2"/>'), /did you mean owners/);
  await admin.getOrCreateCache('made', '{"distributed-cache": {}}');
  await admin.getOrCreateCache('heir', undefined, { template: 'base', flags: 'VOLATILE' });
  await admin.updateConfigurationAttribute('made', 'memory.max-count', '77');
  await eventually('the new bound', async () => /"77"/.test(await (await rest(last, 'caches/made?action=config')).text()));
  await using(connect('made', {}, last), async (made) => {
    await made.put('k', 'v');
    assert.equal(await made.get('k'), 'v');
  });
  await admin.removeCache('made');
  assert.deepEqual((await admin.cacheNames()).filter((name) => ['made', 'heir', 'bad', 'text'].includes(name)).sort(), ['heir', 'text']);
});

test('shares Protobuf messages with JSON clients', 'proto', { dataFormat: { keyType: TEXT, valueType: PROTO } }, async (client) => {
  const schema = 'syntax = "proto2"; package shop;\n/** @TypeId(1000044) */\nmessage Book { optional string title = 1; optional int32 pages = 2; }';
  await using(connect(), ({ admin }) => admin.registerSchema('shop.proto', schema));
  const { root } = protobuf.parse(schema);
  client.registerProtostreamRoot(root);
  client.registerProtostreamType('.shop.Book', 1000044);
  await client.put('dune', root.lookupType('.shop.Book').create({ title: 'Dune', pages: 412 }));
  const read = await rest(last, 'caches/proto/dune', { headers: { Accept: JSON_TYPE } });
  assert.deepEqual(await read.json(), { _type: 'shop.Book', title: 'Dune', pages: 412 });
  await using(connect('proto', { dataFormat: { keyType: TEXT, valueType: JSON_TYPE } }), async (json) => {
    await json.put('emma', { _type: 'shop.Book', title: 'Emma', pages: 474 });
    await assert.rejects(json.put('bad', { _type: 'shop.Film' }), /shop\.Film/);
  });
  assert.deepEqual((await client.get('emma')).toJSON(), { title: 'Emma', pages: 474 });
  await using(connect(), ({ admin }) => admin.removeSchema('shop.proto'));
  assert.equal((await rest(servers[0], 'schemas/shop.proto')).status, 404);
});

it('is told of a cache that is not there', { timeout: patience }, () => assert.rejects(connect('absent'), /CacheNotFoundException/));

for (const version of ['3.1', '4.1']) {
  test(`goes on after operations that are not built, in ${version}`, 'text', { version }, async (client) => {
    const transactions = client.getTransactionManager();
    for (const operation of [
      () => client.query({ queryString: 'from shop.Book' }),
      () => client.addContinuousQuery('from shop.Book'),
      () => client.execute('script.js', { a: 'b' }),
      () => transactions.begin().then(() => client.put('k', 'in a transaction')).then(transactions.commit),
    ]) {
      await client.put('k', 'v');
      await assert.rejects(operation, undefined, `${operation}`);
      assert.equal(await client.get('k'), 'v');
    }
  });
}
