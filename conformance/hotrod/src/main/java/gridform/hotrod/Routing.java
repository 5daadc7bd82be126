package gridform.hotrod;

import static gridform.hotrod.Check.entries;
import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Check.that;

import java.net.SocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;

import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.configuration.ClientIntelligence;
import org.infinispan.client.hotrod.impl.ConfigurationProperties;
import org.infinispan.client.hotrod.impl.consistenthash.SegmentConsistentHash;
import org.infinispan.commons.marshall.IdentityMarshaller;
import org.infinispan.commons.marshall.WrappedByteArray;
import org.infinispan.commons.util.CloseableIterator;

/** Where requests go, and what happens when that changes. */
final class Routing {
   /** Stores keys of every length, and checks that the server has each in the segment that the client works out. */
   static void hash(Client client) {
      RemoteCache<byte[], byte[]> cache = client.connect(builder -> builder.marshaller(IdentityMarshaller.INSTANCE)).getCache("bytes");
      cache.clear();
      SegmentConsistentHash hash = new SegmentConsistentHash();
      hash.init(new SocketAddress[256][], 256);
      Map<byte[], byte[]> all = new HashMap<>();
      Map<Integer, Set<WrappedByteArray>> bySegment = new HashMap<>();
      Random random = new Random(1);
      for (int i = 0; i < 3000; i++) {
         byte[] key = new byte[1 + i % 300];
         random.nextBytes(key);
         all.put(key, new byte[]{1});
         bySegment.computeIfAbsent(hash.getSegment(key), segment -> new HashSet<>()).add(new WrappedByteArray(key));
      }
      cache.putAll(all);
      bySegment.forEach((segment, want) -> {
         Set<WrappedByteArray> got = new HashSet<>();
         Operations.drain(cache.retrieveEntries(null, Set.of(segment), 100)).keySet().forEach(key -> got.add(new WrappedByteArray((byte[]) key)));
         equal(got, want);
      });
   }

   static void topology(Client client) {
      for (ClientIntelligence intelligence : ClientIntelligence.values()) {
         var manager = client.connect(builder -> builder.clientIntelligence(intelligence));
         for (String name : List.of("dist", "invalidated", "grouped")) {
            RemoteCache<String, String> cache = manager.getCache(name);
            cache.clear();
            equal(cache.getCacheTopologyInfo().getSegmentsPerServer().size(), intelligence == ClientIntelligence.BASIC ? 1 : client.nodes());
         }
         RemoteCache<String, String> grouped = manager.getCache("grouped");
         Map<String, String> all = Map.of("a{1}", "1", "b{1}", "2", "c{2}", "3", "d{3}", "4");
         grouped.putAll(all);
         equal(Operations.drain(grouped.retrieveEntries(null, 1)), all);
      }
   }

   /** Makes 2,000 requests of each cache, for the test to count those that were forwarded. */
   static void oneHop(Client client) throws Exception {
      ClientIntelligence intelligence = ClientIntelligence.valueOf(Main.ask("intelligence"));
      var manager = client.connect(builder -> builder.clientIntelligence(intelligence));
      for (String name : List.of("dist", "text")) {
         RemoteCache<String, String> cache = manager.getCache(name);
         List<CompletableFuture<?>> requests = new ArrayList<>();
         entries(1000).forEach((key, value) -> requests.add(cache.putAsync(key, value).thenCompose(none -> cache.getAsync(key)).thenAccept(got -> equal(got, value))));
         requests.forEach(CompletableFuture::join);
      }
   }

   /** Has the first node killed during writes and an iteration, with listeners and near caches that may be on it. */
   static void failover(Client client) throws Exception {
      RemoteCache<String, String> cache = client.connect(builder -> builder.balancingStrategy(() -> new AvoidingFirst(client))).getCache("dist");
      RemoteCache<String, String> busy = client.connect(builder -> builder.socketTimeout(ConfigurationProperties.DEFAULT_SO_TIMEOUT)).getCache("text");
      Map<String, String> all = entries(2000);
      cache.putAll(all);
      List<RemoteCache<String, String>> nears = List.of(Listeners.near(client, "dist", false), Listeners.near(client, "dist", true));
      nears.forEach(near -> equal(near.get("k1"), "v1"));
      List<Listeners.Everything> listeners = new ArrayList<>();
      RemoteCache<String, String> listened = client.connect().getCache("dist");
      for (int i = 0; i < client.nodes(); i++) {
         listeners.add(new Listeners.Everything());
         listened.addClientListener(listeners.get(i));
      }

      AtomicBoolean stop = new AtomicBoolean();
      AtomicInteger written = new AtomicInteger();
      CompletableFuture<Void> writing = CompletableFuture.runAsync(() -> {
         while (!stop.get()) {
            busy.put("k" + written.get(), "v" + written.get());
            written.incrementAndGet();
         }
      });
      Map<Object, Object> iterated = new HashMap<>();
      try (CloseableIterator<Map.Entry<Object, Object>> iterator = cache.retrieveEntries(null, 10)) {
         while (iterator.hasNext()) {
            Map.Entry<Object, Object> e = iterator.next();
            equal(iterated.put(e.getKey(), e.getValue()), null);
            if (iterated.size() == 300) {
               eventually("some writes", () -> written.get() > 20 || writing.isDone());
               Main.ask("end a node");
            }
         }
      }
      equal(iterated, all);
      int before = written.get();
      eventually("more writes", () -> written.get() > before + 100 || writing.isDone());
      stop.set(true);
      writing.join();
      equal(busy.getAll(entries(written.get()).keySet()), entries(written.get()));
      eventually("a topology without the node", () -> busy.size() > 0 && busy.getCacheTopologyInfo().getSegmentsPerServer().size() == client.nodes() - 1);

      cache.put("k1", "changed");
      for (RemoteCache<String, String> near : nears) {
         eventually("a near cache to have the new value", () -> "changed".equals(near.get("k1")));
      }
      for (Listeners.Everything listener : listeners) {
         eventually("a listener to go on", () -> cache.put("k2", "changed") == null && listener.lines.contains("modified k2"));
      }
      that(listeners.stream().anyMatch(listener -> listener.lines.contains("failover")), "no listener was told that it failed over");
   }
}
