// The client has counters from version 3.1, with neither listeners nor a list of names.
'use strict';

const assert = require('node:assert/strict');
const { it } = require('node:test');
const { patience, servers, connect, using, rest, range } = require('./helpers');

for (const version of ['3.1', '4.0', '4.1']) {
  const test = (title, body) => it(`${title}, in ${version}`, { timeout: patience },
    () => using(connect('text', { version }), (client) => body(client, `${title} ${version}`)));

  test('counts within bounds', async (client, name) => {
    assert.equal(await client.counterIsDefined(name), false);
    assert.equal(await client.counterGet(name), undefined);
    const config = { type: 'strong', storage: 'persistent', initialValue: 1, lowerBound: 0, upperBound: 5 };
    assert.equal(await client.counterCreate(name, config), true);
    assert.equal(await client.counterCreate(name, config), false);
    assert.deepEqual(await client.counterGetConfiguration(name), config);
    assert.equal(await client.counterAddAndGet(name, 2), 3);
    assert.equal(await client.counterCompareAndSwap(name, 9, 1), 3);
    assert.equal(await client.counterCompareAndSwap(name, 3, 4), 3);
    assert.equal(await client.counterGetAndSet(name, 2), 4);
    await assert.rejects(client.counterAddAndGet(name, 9), /the upper bound is reached/);
    assert.equal(await (await rest(servers.at(-1), `counters/${encodeURIComponent(name)}`)).text(), '5');
    assert.equal(await client.counterReset(name), true);
    assert.equal(await client.counterAddAndGet(name, 1), 2);
    assert.equal(await client.counterRemove(name), true);
    assert.equal(await client.counterGet(name), 1);
  });

  it(`needs no cache, in ${version}`, { timeout: patience }, () => using(connect(undefined, { version }), async (client) => {
    const name = `bare ${version}`;
    await client.counterCreate(name, { type: 'strong', lowerBound: 0, upperBound: 1 });
    await assert.rejects(client.counterAddAndGet(name, 2), /the upper bound is reached/);
    assert.equal(await client.counterGet(name), 1);
  }));

  test('loses no concurrent addition', async (client, name) => {
    await client.counterCreate(name, { type: 'weak', initialValue: 10 });
    await using(connect('text', { version }, servers.at(-1)), (other) =>
      Promise.all(range(100).flatMap(() => [client.counterAddAndGet(name, 1), other.counterAddAndGet(name, 2)])));
    assert.equal(await client.counterGet(name), 310);
    await client.put('k', 'its own cache is routed as before');
  });
}
