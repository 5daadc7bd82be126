'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { connect, using } = require('./helpers');

const { KEYS, PASSWORD } = process.env;

// use logs in, perhaps with a certificate, and writes and reads an entry.
function use(saslMechanism, password, certificate) {
  const options = { authentication: { enabled: true, saslMechanism, userName: 'admin', password } };
  if (KEYS) options.ssl = { enabled: true, trustCerts: [`${KEYS}/server.crt`], sniHostName: 'localhost' };
  if (certificate) options.ssl.clientAuth = { cert: `${KEYS}/${certificate}.crt`, key: `${KEYS}/${certificate}.key` };
  return using(connect('text', options), async (client) => {
    await client.put('k', saslMechanism);
    assert.equal(await client.get('k'), saslMechanism);
  });
}

// This client has OAUTHBEARER too, but never puts its token in the message.
for (const mechanism of ['PLAIN', 'DIGEST-MD5', 'SCRAM-SHA-1', 'SCRAM-SHA-256', 'SCRAM-SHA-384', 'SCRAM-SHA-512']) {
  test(mechanism, async () => {
    await use(mechanism, PASSWORD);
    await assert.rejects(use(mechanism, 'wrong'), /the credentials were not accepted/);
  });
}

if (KEYS) {
  test('EXTERNAL', async () => {
    await use('EXTERNAL', '', 'client');
    await assert.rejects(use('EXTERNAL', ''), /not among the supported/);
  });
}
