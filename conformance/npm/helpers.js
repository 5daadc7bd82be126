'use strict';

const { setTimeout: sleep } = require('node:timers/promises');
const infinispan = require('infinispan');

const TEXT = 'text/plain';
const JSON_TYPE = 'application/json';
const PROTO = 'application/x-protostream';

// patience bounds a wait for something that is sure to happen, in milliseconds.
const patience = 20_000;

const servers = process.env.SERVERS.split(',').map((address) => {
  const [host, port] = address.split(':');
  return { host, port: Number(port) };
});

// A client is told of one node, and must find the others.
function connect(cacheName, options = {}, server = servers[0]) {
  return infinispan.client({ ...server }, { cacheName, ...options });
}

// using runs body with a client, which it then disconnects.
async function using(connecting, body) {
  const client = await connecting;
  try {
    return await body(client);
  } finally {
    await client.disconnect();
  }
}

async function eventually(what, holds) {
  for (const deadline = Date.now() + patience; !(await holds()); await sleep(5)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

// record listens to every kind of event, and collects them as [kind, key, version].
async function record(client, options) {
  const events = [];
  const note = (kind) => (key, version) => events.push([kind, key, version]);
  const listenerId = await client.addListener('create', note('create'), options);
  for (const kind of ['modify', 'remove', 'expiry']) await client.addListener(kind, note(kind), { listenerId });
  return { events, listenerId };
}

function rest(server, path, options) {
  return fetch(`http://${server.host}:${server.port}/rest/v2/${path}`, options);
}

const range = (n) => [...Array(n).keys()];

module.exports = { TEXT, JSON_TYPE, PROTO, patience, servers, connect, using, eventually, record, rest, range };
