// Says that it is ready, waits to hear that its first node was killed, and must then lose nothing.
'use strict';

const assert = require('node:assert/strict');
const { once } = require('node:events');
const { patience, connect, using, eventually, range } = require('./helpers');

setTimeout(() => assert.fail('it hangs'), 3 * patience).unref();

using(connect('text'), async (client) => {
  const keys = range(100).map((i) => `k${i}`);
  await client.putAll(keys.map((key) => ({ key, value: key })));
  const heard = range(3).map(() => new Set()); // the client gives each node one
  for (const created of heard) await client.addListener('create', (key) => created.add(key));
  console.log('ready');
  await once(process.stdin, 'data');

  await eventually('a topology of two', async () => {
    await client.ping();
    return client.getTopologyInfo().getMembers().length === 2;
  });
  for (const key of keys) assert.equal(await client.get(key), key);
  await client.put('after', 'v');
  await eventually('every listener', () => heard.every((created) => created.has('after')));
  console.log('survived');
});
