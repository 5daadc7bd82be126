package gridform.judge;

import java.io.IOException;
import java.net.URL;
import java.net.URLConnection;
import java.net.URLStreamHandler;
import java.util.Set;

/** Keeps the parser off the network, since the files that it reads name other people's hosts. */
final class Offline {
   private static final Set<String> LOCAL = Set.of("file", "jar", "jrt");

   private Offline() {}

   /** Must run before anything uses java.net. */
   static void enforce() {
      System.setProperty("jdk.net.hosts.file", "/dev/null"); // in place of DNS
      URL.setURLStreamHandlerFactory(protocol -> LOCAL.contains(protocol) ? null : new URLStreamHandler() {
         @Override
         protected URLConnection openConnection(URL url) throws IOException {
            throw new IOException("the judge fetches nothing: " + url);
         }
      });
   }
}
