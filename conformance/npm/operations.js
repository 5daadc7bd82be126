// Every operation on entries, in each protocol version and each data format.
'use strict';

const assert = require('node:assert/strict');
const { describe, it } = require('node:test');
const { TEXT, JSON_TYPE, PROTO, patience, connect, using, eventually, record, range } = require('./helpers');

const text = { type: TEXT, key: (i) => `clé-${i}`, value: (i) => `värde ${i}` };
const json = { type: JSON_TYPE, key: (i) => ({ id: i }), value: (i) => ({ name: `värde ${i}`, tags: [i, null] }) };
const proto = { ...text, type: PROTO };

const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();

function operations(version, cacheName, { type, key, value }, options) {
  const test = (name, body) => it(name, { timeout: patience }, () =>
    using(connect(cacheName, { version, dataFormat: { keyType: type, valueType: type }, ...options }), async (client) => {
      await client.clear();
      await body(client);
    }));
  const [k, absent, a, b, c] = [key(1), key(-1), value(1), value(2), value(3)];
  const pairs = range(60).map((i) => ({ key: key(i), value: value(i) }));
  const previous = { previous: true };
  // From 4.0 a previous value comes with its metadata. The version 'auto' sorts after every number.
  const valueOf = (result) => (version >= '4.0' ? result.value : result);

  // The client always sends the byte that 4.0 added to these.
  if (version >= '4.0') {
    test('keeps a multimap', async (client) => {
      for (const v of [a, b, a]) await client.multimapPut(k, v);
      assert.deepEqual(await client.multimapGet(k), [a, b]);
      assert.equal(Number(await client.multimapSize()), 2);
      for (const there of [true, false]) {
        assert.equal(await client.multimapContainsEntry(k, a), there);
        assert.equal(await client.multimapContainsValue(a), there);
        assert.equal(await client.multimapRemoveEntry(k, a), there);
        assert.equal(await client.multimapContainsKey(k), there);
        assert.equal(await client.multimapRemoveKey(k), there);
      }
      assert.deepEqual(await client.multimapGet(k), []);
    });
  }

  test('puts, gets and removes', async (client) => {
    assert.equal(client.getProtocolVersion(), version === 'auto' ? '4.1' : version);
    await client.ping();
    assert.equal(await client.get(k), undefined);
    await client.put(k, a);
    assert.deepEqual([await client.get(k), await client.containsKey(k), await client.containsKey(absent)], [a, true, false]);
    assert.deepEqual([await client.remove(k), await client.remove(k), await client.get(k)], [true, false, undefined]);
    // Only as text does the client wait for the rest of a value that takes several reads.
    const large = value('x'.repeat(type === TEXT ? 200_000 : 500));
    await client.put(k, large);
    assert.deepEqual(await client.get(k), large);
  });

  test('writes on conditions', async (client) => {
    assert.deepEqual([await client.replace(k, a), await client.putIfAbsent(k, a), await client.putIfAbsent(k, b)], [false, true, false]);
    const stale = (await client.getWithMetadata(k)).version;
    assert.equal(await client.replace(k, b), true);
    assert.deepEqual([await client.replaceWithVersion(k, c, stale), await client.removeWithVersion(k, stale), await client.get(k)], [false, false, b]);
    assert.equal(await client.replaceWithVersion(k, c, (await client.getWithMetadata(k)).version), true);
    assert.equal(await client.removeWithVersion(k, (await client.getWithMetadata(k)).version), true);
    assert.deepEqual([await client.getWithMetadata(k), await client.replaceWithVersion(k, c, stale)], [undefined, false]);
  });

  test('returns previous values', async (client) => {
    assert.equal(await client.remove(k, previous), undefined);
    assert.equal(await client.replace(k, a, previous), undefined);
    assert.equal(await client.putIfAbsent(k, a, previous), undefined);
    const stale = (await client.getWithMetadata(k)).version;
    assert.deepEqual(valueOf(await client.putIfAbsent(k, b, previous)), a);
    assert.deepEqual(valueOf(await client.put(k, b, previous)), a);
    assert.deepEqual(valueOf(await client.replace(k, c, previous)), b);
    assert.deepEqual(valueOf(await client.replaceWithVersion(k, a, stale, previous)), c);
    assert.deepEqual(valueOf(await client.removeWithVersion(k, stale, previous)), c);
    assert.deepEqual(valueOf(await client.remove(k, previous)), c);
  });

  // In its other formats the client cannot tell that a value is empty.
  if (type === TEXT) {
    test('has no previous value for a new key', async (client) => {
      assert.equal(await client.put(k, a, previous), undefined);
      assert.deepEqual(await client.get(k), a);
    });
  }

  test('keeps expiry in each unit', async (client) => {
    for (const [lifespan, seconds] of [['2d', 172800], ['2h', 7200], ['2m', 120], ['90s', 90], ['90000ms', 90], ['90000000μs', 90]]) {
      await client.put(k, a, { lifespan, maxIdle: '1m' });
      const entry = await client.getWithMetadata(k);
      assert.deepEqual([entry.value, entry.lifespan, entry.maxIdle], [a, seconds, 60]);
    }
    await client.put(k, a, { lifespan: -1 });
    const { lifespan, maxIdle } = await client.getWithMetadata(k);
    assert.deepEqual([lifespan, maxIdle], [-1, -1]);
    await client.putAll(pairs, { lifespan: '1000000ns' });
    await eventually('the entries to expire', async () => (await client.size()) === 0);
  });

  test('works in bulk', async (client) => {
    await client.putAll(pairs);
    assert.equal(await client.size(), pairs.length);
    assert.deepEqual(sorted(await client.getAll([absent, ...pairs.map((pair) => pair.key)])), sorted(pairs));
    assert.deepEqual(await Promise.all(pairs.map((pair) => client.get(pair.key))), pairs.map((pair) => pair.value));
    const stats = await client.stats();
    assert.ok(stats.hits > 0 && stats.stores > 0, JSON.stringify(stats));
    await client.clear();
    assert.equal(await client.size(), 0);
  });

  if (version >= '2.5') {
    test('iterates', async (client) => {
      await client.putAll(pairs, { lifespan: '1h' });
      for (const [batch, metadata] of [[7, false], [1000, true]]) {
        const iterator = await client.iterator(batch, { metadata });
        const seen = [];
        for (let entry = await iterator.next(); !entry.done; entry = await iterator.next()) {
          assert.equal(entry.lifespan, metadata ? 3600 : undefined);
          seen.push({ key: entry.key, value: entry.value });
        }
        assert.deepEqual(sorted(seen), sorted(pairs));
        assert.deepEqual([await iterator.close(), await iterator.close()], [true, false]);
      }
    });
  }

  test('listens', async (client) => {
    const { events, listenerId } = await record(client);
    await client.put(k, a);
    await client.put(k, b);
    const modified = (await client.getWithMetadata(k)).version;
    await client.remove(k);
    await client.put(k, c, { lifespan: '1ms' });
    await eventually('five events', () => events.length >= 5);
    assert.deepEqual(events.map(([kind, of]) => [kind, of]), ['create', 'modify', 'remove', 'create', 'expiry'].map((kind) => [kind, k]));
    assert.deepEqual(events[1][2], modified);
    assert.equal(await client.removeListener(listenerId), true);
  });

  test('hears of the current state first', async (client) => {
    await client.putAll(pairs.slice(0, 10));
    const { events, listenerId } = await record(client, { includeState: true });
    assert.deepEqual(sorted(events.map(([, of]) => of)), sorted(range(10).map(key)));
    assert.equal(await client.removeListener(listenerId), true);
  });
}

for (const version of ['2.2', '2.5', '2.9', '3.0', '3.1', '4.0', '4.1']) {
  describe(`${version}, text`, () => operations(version, 'text', text));
  if (version >= '2.9') { // the first with media types
    describe(`${version}, JSON`, () => operations(version, 'json', json));
    describe(`${version}, ProtoStream`, () => operations(version, 'proto', proto));
  }
}
describe('negotiated, on the default cache', () => operations('auto', undefined, text));
describe('text converted to ProtoStream', () => operations('auto', 'proto', text));
describe('without the topology', () => operations('auto', 'text', text, { topologyUpdates: false }));
describe('a replicated cache with no encoding', () => operations('auto', 'replicated', text));
describe('a local cache', () => operations('auto', 'local', text));
