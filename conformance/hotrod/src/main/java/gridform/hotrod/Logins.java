package gridform.hotrod;

import static gridform.hotrod.Check.entries;
import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.annotation.ClientCacheEntryCreated;
import org.infinispan.client.hotrod.annotation.ClientListener;
import org.infinispan.client.hotrod.event.ClientCacheEntryCreatedEvent;
import org.infinispan.commons.configuration.StringConfiguration;

/** Logins, and what roles then allow. */
public final class Logins {
   /** The test gives a mechanism, a user, a secret, a directory of keys, and the error to expect. A tab is between them. */
   static void mechanism(Client client) throws Exception {
      String[] given = Main.ask("login").split("\t", -1);
      String mechanism = given[0], user = given[1], secret = given[2], keys = given[3], error = given[4];
      SSLContext tls = keys.isEmpty() ? null : context(Path.of(keys), mechanism.equals("EXTERNAL") ? secret : null);
      Check.Action use = () -> {
         RemoteCache<String, String> cache = client.connect(builder -> {
            builder.maxRetries(0);
            if (tls != null) {
               builder.security().ssl().enable().sniHostName("localhost").sslContext(tls);
            }
            switch (mechanism) {
               case "none" -> { }
               case "EXTERNAL" -> builder.security().authentication().enable().saslMechanism(mechanism);
               case "OAUTHBEARER" -> builder.security().authentication().saslMechanism(mechanism).token(secret);
               default -> builder.security().authentication().saslMechanism(mechanism).username(user).password(secret);
            }
         }).getCache("text");
         cache.put("k", mechanism);
         equal(cache.get("k"), mechanism);
      };
      if (error.isEmpty()) {
         use.run();
      } else {
         fails(error, use);
      }
   }

   private static SSLContext context(Path keys, String own) throws Exception {
      KeyStore trusted = KeyStore.getInstance("PKCS12"), mine = KeyStore.getInstance("PKCS12");
      trusted.load(null, null);
      mine.load(null, null);
      trusted.setCertificateEntry("server", certificate(keys.resolve("server.crt")));
      char[] password = "unused".toCharArray();
      if (own != null) {
         byte[] key = Base64.getMimeDecoder().decode(Files.readString(keys.resolve(own + ".key")).replaceAll("-----.*-----", ""));
         mine.setKeyEntry(own, KeyFactory.getInstance("EC").generatePrivate(new PKCS8EncodedKeySpec(key)), password,
               new Certificate[] {certificate(keys.resolve(own + ".crt"))});
      }
      TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
      KeyManagerFactory identity = KeyManagerFactory.getInstance("SunX509");
      trust.init(trusted);
      identity.init(mine, password);
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(identity.getKeyManagers(), trust.getTrustManagers(), null);
      return context;
   }

   private static Certificate certificate(Path file) throws Exception {
      try (InputStream in = Files.newInputStream(file)) {
         return CertificateFactory.getInstance("X.509").generateCertificate(in);
      }
   }

   @ClientListener
   public static final class Created {
      final Set<String> keys = ConcurrentHashMap.newKeySet();

      @ClientCacheEntryCreated
      public void created(ClientCacheEntryCreatedEvent<String> event) {
         keys.add(event.getKey());
      }
   }

   /** Each client is told only an address, a name and a password. */
   static void defaults(Client client) throws Exception {
      String rest = ":" + Main.ask("password") + "@" + client.servers.split(";")[0];
      RemoteCacheManager admin = client.keep(new RemoteCacheManager("hotrod://admin" + rest));
      RemoteCache<String, String> cache = admin.administration().getOrCreateCache("made",
            new StringConfiguration("<distributed-cache><encoding media-type='text/plain'/></distributed-cache>"));
      eventually("the client to learn of every node", () -> {
         cache.get("k");
         return cache.getCacheTopologyInfo().getSegmentsPerServer().size() == client.nodes();
      });
      Created heard = new Created();
      cache.addClientListener(heard);
      entries(100).forEach(cache::put);
      eventually("every event", () -> heard.keys.equals(entries(100).keySet()));

      RemoteCacheManager reader = client.keep(new RemoteCacheManager("hotrod://reader" + rest));
      RemoteCache<String, String> readable = reader.getCache("made");
      for (int i = 0; i < 20; i++) {
         String key = "k" + i;
         fails("WRITE", () -> readable.put(key, "changed"));
         equal(readable.get(key), "v" + i);
      }
      fails("reader", () -> reader.administration().removeCache("made"));
      that(admin.getCacheNames().contains("made"), "the cache is gone");
   }
}
