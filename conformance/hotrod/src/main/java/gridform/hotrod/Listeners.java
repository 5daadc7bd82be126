package gridform.hotrod;

import static gridform.hotrod.Check.entries;
import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

import org.infinispan.client.hotrod.Flag;
import org.infinispan.client.hotrod.ProtocolVersion;
import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.annotation.ClientCacheEntryCreated;
import org.infinispan.client.hotrod.annotation.ClientCacheEntryExpired;
import org.infinispan.client.hotrod.annotation.ClientCacheEntryModified;
import org.infinispan.client.hotrod.annotation.ClientCacheEntryRemoved;
import org.infinispan.client.hotrod.annotation.ClientCacheFailover;
import org.infinispan.client.hotrod.annotation.ClientListener;
import org.infinispan.client.hotrod.configuration.NearCacheMode;
import org.infinispan.client.hotrod.event.ClientCacheEntryCreatedEvent;
import org.infinispan.client.hotrod.event.ClientCacheEntryCustomEvent;
import org.infinispan.client.hotrod.event.ClientCacheEntryExpiredEvent;
import org.infinispan.client.hotrod.event.ClientCacheEntryModifiedEvent;
import org.infinispan.client.hotrod.event.ClientCacheEntryRemovedEvent;
import org.infinispan.client.hotrod.event.ClientCacheFailoverEvent;

/** Listeners, and the near caches that are built on them. */
public final class Listeners {
   public static class Log {
      final BlockingQueue<String> lines = new LinkedBlockingQueue<>();

      String next() throws InterruptedException {
         return lines.poll(30, TimeUnit.SECONDS);
      }

      Set<String> next(int count) throws InterruptedException {
         Set<String> got = new HashSet<>();
         while (got.size() < count) {
            String line = next();
            that(line != null && got.add(line), "after " + got + " came " + line);
         }
         return got;
      }
   }

   @ClientListener
   public static class Everything extends Log {
      volatile long version;

      @ClientCacheEntryCreated
      public void created(ClientCacheEntryCreatedEvent<String> e) {
         lines.add("created " + e.getKey());
      }

      @ClientCacheEntryModified
      public void modified(ClientCacheEntryModifiedEvent<String> e) {
         version = e.getVersion();
         lines.add("modified " + e.getKey());
      }

      @ClientCacheEntryRemoved
      public void removed(ClientCacheEntryRemovedEvent<String> e) {
         lines.add("removed " + e.getKey());
      }

      @ClientCacheEntryExpired
      public void expired(ClientCacheEntryExpiredEvent<String> e) {
         lines.add("expired " + e.getKey());
      }

      @ClientCacheFailover
      public void failedOver(ClientCacheFailoverEvent e) {
         lines.add("failover");
      }
   }

   @ClientListener(includeCurrentState = true)
   public static class WithState extends Everything {
   }

   @ClientListener
   public static class Removals extends Log {
      @ClientCacheEntryRemoved
      public void removed(ClientCacheEntryRemovedEvent<String> e) {
         lines.add(e.getKey());
      }
   }

   @ClientListener(filterFactoryName = "with-prefix", converterFactoryName = "describe", includeCurrentState = true)
   public static class Described extends Log {
      @ClientCacheEntryCreated
      @ClientCacheEntryModified
      @ClientCacheEntryRemoved
      public void changed(ClientCacheEntryCustomEvent<String> e) {
         lines.add(e.getEventData());
      }
   }

   static void events(Client client) throws Exception {
      RemoteCache<String, String> writer = client.empty("dist"), cache = client.connect().getCache("dist");
      Everything all = new Everything();
      Removals removals = new Removals();
      cache.addClientListener(all);
      cache.addClientListener(removals);
      for (String key : entries(12).keySet()) { // so that every node is a primary
         writer.put(key, "one");
         equal(all.next(), "created " + key);
         writer.withFlags(Flag.SKIP_LISTENER_NOTIFICATION).put(key, "unheard");
         writer.put(key, "two");
         equal(all.next(), "modified " + key);
         equal(all.version, writer.getWithMetadata(key).getVersion());
         writer.remove(key);
         equal(all.next(), "removed " + key);
         equal(removals.next(), key);
      }
      writer.put("brief", "v", 20, TimeUnit.MILLISECONDS);
      equal(all.next(), "created brief");
      equal(all.next(), "expired brief");
      cache.removeClientListener(all);

      writer.putAll(entries(100));
      WithState late = new WithState();
      cache.addClientListener(late);
      equal(late.next(100).contains("created k99"), true);
      writer.remove("k5");
      equal(late.next(), "removed k5");
      equal(all.lines.peek(), null);
   }

   static RemoteCache<String, String> near(Client client, String name, boolean bloom) {
      return client.connect(builder -> builder.remoteCache(name).nearCacheMode(NearCacheMode.INVALIDATED).nearCacheMaxEntries(64).nearCacheUseBloomFilter(bloom)).getCache(name);
   }

   static void nearCache(Client client) throws Exception {
      nearCache(client, "dist", false);
      if (client.version != ProtocolVersion.PROTOCOL_VERSION_30) {
         nearCache(client, "dist", true);
         nearCache(client, "text", true);
      }
   }

   private static void nearCache(Client client, String name, boolean bloom) throws Exception {
      RemoteCache<String, String> writer = client.empty(name);
      Map<String, String> all = entries(30);
      writer.putAll(all);
      RemoteCache<String, String> near = near(client, name, bloom);
      for (int round = 0; round < 2; round++) {
         all.forEach((key, value) -> equal(near.get(key), value));
      }
      equal(near.clientStatistics().getNearCacheHits(), 30L);
      // With a bloom filter, the client sends its own after every few of these, so the server must hash as it does.
      for (String key : all.keySet()) {
         writer.put(key, "changed");
         eventually("the near cache to drop " + key, () -> "changed".equals(near.get(key)));
      }
      writer.remove("k1");
      eventually("the near cache to drop a removed key", () -> near.get("k1") == null);
      writer.clear();
      eventually("the near cache to empty", () -> near.clientStatistics().getNearCacheSize() == 0);
   }

   /** Uses the two filters that the test registers from Go. */
   static void filters(Client client) throws Exception {
      RemoteCache<String, String> cache = client.empty("dist");
      cache.putAll(Map.of("a1", "old", "b1", "old"));
      Described described = new Described();
      cache.addClientListener(described, new Object[]{"a"}, new Object[]{});
      cache.put("b1", "new");
      cache.put("a1", "new");
      cache.remove("a1");
      equal(described.next(), "a1: [] to [old]");
      equal(described.next(), "a1: [old] to [new]");
      equal(described.next(), "a1: [new] to []");
      cache.put("a2", "kept");
      equal(Operations.drain(cache.retrieveEntries("with-prefix", new Object[]{"a"}, null, 10)), Map.of("a2", "kept"));
      fails("it takes one prefix", () -> cache.addClientListener(new Described()));
   }
}
