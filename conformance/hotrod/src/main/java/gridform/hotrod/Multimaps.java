package gridform.hotrod;

import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

import org.infinispan.client.hotrod.ProtocolVersion;
import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.multimap.MetadataCollection;
import org.infinispan.client.hotrod.multimap.RemoteMultimapCache;
import org.infinispan.client.hotrod.multimap.RemoteMultimapCacheManager;

/** Caches in which a key has several values. */
final class Multimaps {
   private static RemoteMultimapCache<String, Object> of(RemoteCacheManager manager, String name, boolean duplicates) {
      return new RemoteMultimapCacheManager<String, Object>(manager).get(name, duplicates);
   }

   static void run(Client client) throws Exception {
      RemoteCacheManager manager = client.connect();
      for (String name : List.of("dist", "repl", "bytes", "text")) {
         manager.getCache(name).clear();
         operations(of(manager, name, false));
      }
      duplicates(client, manager);
      metadata(manager);
      besideOtherClients(manager);
      contention(client, manager);
   }

   private static void operations(RemoteMultimapCache<String, Object> map) {
      for (String value : List.of("a", "b", "a")) {
         map.put("k", value).join();
      }
      map.put("other", "é".repeat(100_000)).join();
      equal(map.get("k").join(), Set.of("a", "b"));
      equal(map.get("other").join(), Set.of("é".repeat(100_000)));
      equal(map.size().join(), 3L);
      equal(map.containsEntry("other", "a").join(), false);
      for (boolean there : List.of(true, false)) {
         equal(map.containsEntry("k", "a").join(), there);
         equal(map.containsValue("a").join(), there);
         equal(map.remove("k", "a").join(), there);
         equal(map.containsKey("k").join(), there);
         equal(map.remove("k", "b").join(), there);
         equal(map.remove("other").join(), there);
         equal(map.get("k").join(), Set.of());
      }
      equal(map.size().join(), 0L);
   }

   private static void duplicates(Client client, RemoteCacheManager manager) {
      RemoteMultimapCache<String, Object> map = of(manager, "dist", true);
      for (Object value : List.of(7, "a", 7, 7L)) {
         map.put("k", value).join();
      }
      // Before 4.0, a request cannot ask for them.
      boolean asked = client.version.compareTo(ProtocolVersion.PROTOCOL_VERSION_40) >= 0;
      equal(map.get("k").join(), asked ? List.of(7, "a", 7, 7L) : List.of(7, "a", 7L));
      equal(map.size().join(), asked ? 4L : 3L);
      equal(of(manager, "dist", false).get("k").join(), Set.of(7, "a", 7L));
      equal(map.remove("k", 7).join(), true);
      equal(map.get("k").join(), List.of("a", 7L));
   }

   private static void metadata(RemoteCacheManager manager) {
      RemoteMultimapCache<String, Object> map = of(manager, "mortal", false);
      map.remove("k").join();
      that(map.getWithMetadata("k").join().getCollection().isEmpty(), "an absent key has values");
      map.put("k", "a").join();
      long first = map.getWithMetadata("k").join().getVersion();
      map.put("k", "b").join();
      MetadataCollection<Object> got = map.getWithMetadata("k").join();
      equal(got.getCollection(), List.of("a", "b"));
      equal(List.of(got.getLifespan(), got.getMaxIdle()), List.of(3600, -1));
      that(got.getVersion() != first && Math.abs(got.getCreated() - System.currentTimeMillis()) < 60_000, got);
      map.remove("k", "a").join();
      int left = map.getWithMetadata("k").join().getLifespan();
      that(left > 3500 && left <= 3600, "after a removal the lifespan is " + left);
      map.remove("k").join();
   }

   private static void besideOtherClients(RemoteCacheManager manager) throws Exception {
      RemoteCache<String, String> plain = manager.getCache("dist");
      RemoteMultimapCache<String, Object> map = of(manager, "dist", false);
      plain.clear();
      map.put("k", "a").join();
      equal(plain.get("k"), "{\"multimap\":1,\"values\":[{\"base64\":\"SgFh\"}]}");
      String listed = Main.ask("curl GET caches/dist?action=entries");
      that(listed.contains("SgFh"), listed);
      plain.put("k", "plain");
      fails("not that of a multimap", () -> map.put("k", "b").join());
      equal(plain.remove("k", "plain"), true);
   }

   /** Each node has writers of the key. */
   private static void contention(Client client, RemoteCacheManager manager) {
      List<CompletableFuture<Void>> puts = new ArrayList<>();
      for (int node = 0; node < client.nodes(); node++) {
         RemoteMultimapCache<String, Object> map = of(client.through(node, builder -> { }), "dist", true);
         for (int i = 0; i < 100; i++) {
            puts.add(map.put("hot", node + " " + i));
         }
      }
      puts.forEach(CompletableFuture::join);
      Collection<Object> values = of(manager, "dist", true).get("hot").join();
      equal(List.of(values.size(), Set.copyOf(values).size()), List.of(puts.size(), puts.size()));
      manager.getCache("dist").clear();
   }
}
