# Run it:  go run ./cmd/gridform serve -c samples/quickstart.yaml
# Then change a value below and save. The caches follow, and keep their entries.
infinispan:
  cacheContainer:
    statistics: true
    caches:
      # A template holds settings, and no entries.
      short-lived:
        distributedCacheConfiguration:
          statistics: true
          encoding:
            mediaType: text/plain
          expiration:
            lifespan: 10m

      sessions:
        distributedCache:
          configuration: short-lived
          memory:
            maxCount: ${sessions.limit:100000}

      # A cache that is created with no configuration takes the template that matches its name.
      "scratch-*":
        localCacheConfiguration:
          configuration: short-lived
          memory:
            maxSize: 64MiB
