package gridform.hotrod;

import static gridform.hotrod.Check.entries;
import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

import org.infinispan.client.hotrod.Flag;
import org.infinispan.client.hotrod.MetadataValue;
import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.ServerStatistics;
import org.infinispan.client.hotrod.StreamingRemoteCache;
import org.infinispan.client.hotrod.VersionedMetadata;
import org.infinispan.commons.util.CloseableIterator;

/** The operations on entries. */
final class Operations {
   static void keys(Client client) {
      RemoteCacheManager manager = client.connect();
      equal(manager.getCache("nowhere"), null);
      for (String name : List.of("dist", "repl", "text", "invalidated", "")) {
         // Each node has its own entries of an invalidation cache, and the client takes the nodes in turn.
         if (name.equals("invalidated") && client.nodes() > 1) {
            continue;
         }
         RemoteCache<String, String> cache = manager.getCache(name);
         cache.clear();
         RemoteCache<String, String> telling = cache.withFlags(Flag.FORCE_RETURN_VALUE);
         equal(cache.get("k"), null);
         equal(cache.containsKey("k"), false);
         equal(telling.replace("k", "none"), null);
         equal(telling.put("k", "one"), null);
         equal(cache.put("k", "twö"), null);
         equal(telling.put("k", "three"), "twö");
         equal(telling.putIfAbsent("k", "none"), "three");
         equal(telling.replace("k", "four"), "three");
         equal(cache.replace("k", "three", "none"), false);
         equal(cache.replace("k", "four", "five"), true);
         equal(cache.withFlags(Flag.SKIP_CACHE_LOAD, Flag.SKIP_INDEXING).get("k"), "five");
         equal(cache.containsKey("k"), true);
         equal(cache.compute("k", (key, value) -> value + "!"), "five!");
         equal(telling.remove("k"), "five!");
         equal(telling.remove("k"), null);
         equal(telling.putIfAbsent("k", "six"), null);
         equal(cache.get("k"), "six");
      }
      RemoteCache<Object, Object> cache = manager.getCache("dist");
      for (Object each : new Object[]{1, 2L, 3.5, true, "", new byte[]{0, -1}}) {
         cache.put(each, each);
         equal(cache.get(each), each);
      }
      fails("the limit is 65535", () -> cache.put("k".repeat(70_000), "v"));
   }

   static void versions(Client client) {
      RemoteCache<String, String> cache = client.empty("dist");
      equal(cache.getWithMetadata("k"), null);
      equal(cache.replaceWithVersion("k", "none", 1), false);
      equal(cache.removeWithVersion("k", 1), false);
      cache.put("k", "one");
      long first = cache.getWithMetadata("k").getVersion();
      equal(cache.replaceWithVersion("k", "two", first), true);
      equal(cache.withFlags(Flag.FORCE_RETURN_VALUE).replaceWithVersion("k", "none", first), false);
      equal(cache.removeWithVersion("k", first), false);
      MetadataValue<String> second = cache.getWithMetadata("k");
      equal(second.getValue(), "two");
      equal(cache.withFlags(Flag.FORCE_RETURN_VALUE).removeWithVersion("k", second.getVersion()), true);
      equal(cache.get("k"), null);
   }

   static void expiry(Client client) throws Exception {
      RemoteCache<String, String> cache = client.empty("mortal");
      for (TimeUnit unit : TimeUnit.values()) {
         long before = System.currentTimeMillis();
         cache.put("k", "v", unit.convert(40, TimeUnit.DAYS), unit, unit.convert(2, TimeUnit.DAYS), unit);
         MetadataValue<String> got = cache.getWithMetadata("k");
         equal(List.of(got.getLifespan(), got.getMaxIdle()), List.of(40 * 86400, 2 * 86400));
         that(before <= got.getCreated() && got.getCreated() <= got.getLastUsed() && got.getLastUsed() <= System.currentTimeMillis(), got);
      }
      cache.put("k", "v");
      equal(cache.getWithMetadata("k").getLifespan(), 3600);
      cache.put("k", "v", -1, TimeUnit.SECONDS);
      equal(cache.getWithMetadata("k").getLifespan(), -1);
      cache.putAll(Map.of("a", "1", "b", "2"), 30, TimeUnit.MILLISECONDS);
      eventually("expiry", () -> cache.get("a") == null && cache.get("b") == null);
   }

   static void bulk(Client client) {
      RemoteCache<String, String> cache = client.empty("dist");
      Map<String, String> all = entries(500);
      cache.putAll(all);
      equal(cache.size(), 500);
      Set<String> keys = new HashSet<>(all.keySet());
      keys.add("absent");
      equal(cache.getAll(keys), all);
      cache.clear();
      equal(cache.isEmpty(), true);
      equal(cache.getAll(keys), Map.of());
   }

   static void stats(Client client) {
      RemoteCache<String, String> cache = client.empty("dist");
      ServerStatistics before = cache.serverStatistics();
      cache.putAll(entries(20));
      cache.getAll(entries(30).keySet());
      cache.remove("k0");
      ServerStatistics after = cache.serverStatistics();
      for (var want : Map.of("globalStores", 20, "globalHits", 20, "globalMisses", 10, "globalRetrievals", 30, "globalRemoveHits", 1, "globalCurrentNumberOfEntries", 19).entrySet()) {
         equal(want.getKey() + (after.getIntStatistic(want.getKey()) - before.getIntStatistic(want.getKey())), want.getKey() + want.getValue());
      }
      that(after.getIntStatistic(ServerStatistics.STORES) > 0, after.getStatsMap());
   }

   /** Reads an iterator to its end, and fails on a key that comes twice. */
   static <V> Map<Object, V> drain(CloseableIterator<Map.Entry<Object, V>> iterator) {
      Map<Object, V> got = new HashMap<>();
      try (iterator) {
         iterator.forEachRemaining(e -> equal(got.put(e.getKey(), e.getValue()), null));
      }
      return got;
   }

   static void iteration(Client client) {
      Map<String, String> all = entries(300);
      RemoteCacheManager manager = client.connect();
      for (String name : List.of("dist", "repl", "text")) {
         RemoteCache<String, String> cache = manager.getCache(name);
         cache.clear();
         cache.putAll(all, 1, TimeUnit.HOURS);
         equal(drain(cache.retrieveEntries(null, 25)), all);
         equal(new HashSet<>(cache.keySet()), all.keySet());
         Map<Object, Object> parts = new HashMap<>();
         for (int part = 0; part < 2; part++) {
            Set<Integer> segments = new HashSet<>();
            for (int segment = part; segment < 256; segment += 2) {
               segments.add(segment);
            }
            Map<Object, Object> got = drain(cache.retrieveEntries(null, segments, 1000));
            that(!got.isEmpty() && got.keySet().stream().noneMatch(parts::containsKey), got);
            parts.putAll(got);
         }
         equal(parts, all);
         MetadataValue<Object> one = drain(cache.retrieveEntriesWithMetadata(null, 1000)).get("k7");
         equal(List.of(one.getValue(), one.getLifespan(), one.getVersion()), List.of("v7", 3600, cache.getWithMetadata("k7").getVersion()));
         fails("no filter or converter named", () -> drain(cache.retrieveEntries("unknown", 10)));
      }
   }

   private static void write(OutputStream stream, byte[] value) throws Exception {
      try (stream) {
         stream.write(value);
      }
   }

   private static byte[] read(InputStream stream) throws Exception {
      try (stream) {
         // A byte at a time, since the client's read into an array misplaces bytes where it spans two chunks.
         var all = new java.io.ByteArrayOutputStream();
         for (int b; (b = stream.read()) >= 0; ) {
            all.write(b);
         }
         return all.toByteArray();
      }
   }

   static void streams(Client client) throws Exception {
      StreamingRemoteCache<String> streams = client.<String, Object>empty("bytes").streaming();
      byte[] large = new byte[100_001], small = {1, 2, 3};
      new Random(1).nextBytes(large);
      write(streams.putIfAbsent("k", 1, TimeUnit.HOURS), large);
      write(streams.putIfAbsent("k"), small);
      InputStream first = streams.get("k");
      VersionedMetadata metadata = (VersionedMetadata) first;
      equal(metadata.getLifespan(), 3600);
      equal(read(first), large);
      write(streams.replaceWithVersion("k", metadata.getVersion()), small);
      write(streams.replaceWithVersion("k", metadata.getVersion()), large);
      equal(read(streams.get("k")), small);
      write(streams.put("k"), large);
      equal(read(streams.get("k")), large);
   }

   static void pipelining(Client client) {
      RemoteCache<String, Integer> cache = client.empty("dist");
      List<CompletableFuture<Integer>> reads = new ArrayList<>();
      for (int i = 0; i < 1500; i++) {
         cache.putAsync("k" + i % 50, i);
         reads.add(cache.getAsync("k" + i % 50));
      }
      for (int i = 0; i < reads.size(); i++) {
         equal(reads.get(i).join(), i);
      }
   }

   static void unbuilt(Client client) {
      RemoteCacheManager manager = client.connect();
      RemoteCache<String, String> cache = manager.getCache("dist");
      cache.put("k", "v");
      fails("queries are not built yet", () -> cache.query("from x.Y").execute());
      fails("scripts and server tasks are not built yet", () -> cache.execute("script.js", Map.of("a", "b")));
      equal(cache.get("k"), "v");
      equal(manager.getRetries(), 0L);
   }
}
