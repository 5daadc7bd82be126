# gridform serve applies this file each time that it is saved, and the caches keep their entries.
# gridform validate checks it, and gridform explain shows where each value comes from.
infinispan:
  cacheContainer:
    statistics: true
    caches:
      # A template holds settings, and no entries. Every cache that inherits from it follows its edits.
      short-lived:
        distributedCacheConfiguration:
          # Each entry is on this many nodes, if there are as many.
          owners: 2
          statistics: true
          # With an encoding, REST, Hot Rod and memcached clients can share entries.
          encoding:
            mediaType: text/plain
          # An entry expires this long after it is written.
          expiration:
            lifespan: 10m

      sessions:
        distributedCache:
          configuration: short-lived
          # A node evicts entries beyond this many. The flag -D sessions.limit=500 would set it.
          memory:
            maxCount: ${sessions.limit:100000}

      # Every node has all the entries of a replicated cache.
      products:
        replicatedCache:
          statistics: true
          encoding:
            mediaType: application/json
          # With a store, they survive a restart. It is under the server's root directory.
          persistence:
            fileStore: {}
