package gridform.hotrod;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

import org.infinispan.client.hotrod.ProtocolVersion;
import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.configuration.ClientIntelligence;
import org.infinispan.client.hotrod.configuration.ConfigurationBuilder;

/** Makes a scenario's connections, and closes them. */
final class Client implements AutoCloseable {
   final ProtocolVersion version;
   /** Has a semicolon between servers. Clients are given the first, and must learn of the others. */
   final String servers;
   private final List<RemoteCacheManager> managers = new ArrayList<>();

   Client(String version, String servers) {
      this.version = ProtocolVersion.parseVersion(version);
      this.servers = servers;
   }

   int nodes() {
      return servers.split(";").length;
   }

   RemoteCacheManager connect(Consumer<ConfigurationBuilder> configure) {
      return connect(0, configure);
   }

   /** Connects to one node, and stays with it. */
   RemoteCacheManager through(int node, Consumer<ConfigurationBuilder> configure) {
      return connect(node, configure.andThen(builder -> builder.clientIntelligence(ClientIntelligence.BASIC)));
   }

   private RemoteCacheManager connect(int node, Consumer<ConfigurationBuilder> configure) {
      ConfigurationBuilder builder = new ConfigurationBuilder();
      builder.addServers(servers.split(";")[node]).version(version).socketTimeout(20_000).statistics().enable();
      configure.accept(builder);
      return keep(new RemoteCacheManager(builder.build()));
   }

   RemoteCacheManager connect() {
      return connect(builder -> { });
   }

   RemoteCacheManager keep(RemoteCacheManager manager) {
      managers.add(manager);
      return manager;
   }

   /** Returns a cache, emptied, on a connection of its own. */
   <K, V> RemoteCache<K, V> empty(String name) {
      RemoteCache<K, V> cache = connect().getCache(name);
      cache.clear();
      return cache;
   }

   /** Gives up on a manager after a while: once a node is lost, its stop can wait for ever on a promise of its own. */
   @Override
   public void close() {
      for (RemoteCacheManager manager : managers) {
         CompletableFuture.runAsync(manager::stop, task -> new Thread(task).start()).completeOnTimeout(null, 10, TimeUnit.SECONDS).join();
      }
   }
}
