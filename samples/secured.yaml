# Three nodes with TLS, logins and roles. docs/security.md has the commands that run it.
infinispan:
  cacheContainer:
    transport: {}
    security:
      authorization: {}
    caches:
      orders:
        distributedCache:
          security:
            authorization:
              roles: [admin, application]
  server:
    security:
      securityRealms:
        - name: default
          serverIdentities:
            ssl:
              keystore:
                path: ${secrets}/node.pem
          propertiesRealm:
            userProperties:
              path: ${secrets}/users.properties
            groupProperties:
              path: ${secrets}/groups.properties
    endpoints:
      socketBinding: default
      securityRealm: default
