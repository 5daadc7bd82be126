package gridform.hotrod;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.logging.Level;
import java.util.logging.Logger;

/**
 * Runs scenarios with Infinispan's client. Each line of input has a scenario's name, a protocol version and
 * a list of servers. It is answered by "ok" or "failed", with any number of "ask" lines before that.
 */
public final class Main {
   private static final BufferedReader INPUT = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));

   interface Scenario {
      void run(Client client) throws Exception;
   }

   private static final Map<String, Scenario> SCENARIOS = Map.ofEntries(
         Map.entry("keys", Operations::keys),
         Map.entry("versions", Operations::versions),
         Map.entry("expiry", Operations::expiry),
         Map.entry("bulk", Operations::bulk),
         Map.entry("stats", Operations::stats),
         Map.entry("iteration", Operations::iteration),
         Map.entry("streams", Operations::streams),
         Map.entry("pipelining", Operations::pipelining),
         Map.entry("unbuilt", Operations::unbuilt),
         Map.entry("multimaps", Multimaps::run),
         Map.entry("listeners", Listeners::events),
         Map.entry("nearCache", Listeners::nearCache),
         Map.entry("filters", Listeners::filters),
         Map.entry("counters", Counters::operations),
         Map.entry("counterListeners", Counters::listeners),
         Map.entry("counterFailover", Counters::failover),
         Map.entry("admin", Administration::tasks),
         Map.entry("properties", Administration::properties),
         Map.entry("schemas", Administration::schemas),
         Map.entry("protobuf", Administration::protobuf),
         Map.entry("mechanism", Logins::mechanism),
         Map.entry("defaults", Logins::defaults),
         Map.entry("transactions", Transactions::run),
         Map.entry("transfers", Transactions::transfers),
         Map.entry("inDoubt", Recovery::recover),
         Map.entry("abandoned", Recovery::abandoned),
         Map.entry("hash", Routing::hash),
         Map.entry("topology", Routing::topology),
         Map.entry("oneHop", Routing::oneHop),
         Map.entry("failover", Routing::failover));

   /** Has the test do something, and returns its answer. */
   static String ask(String what) throws IOException {
      System.out.println("ask " + what);
      return INPUT.readLine();
   }

   public static void main(String[] args) throws IOException {
      Logger.getLogger("").setLevel(Level.parse(System.getenv().getOrDefault("HOTROD_CLIENT_LOG", "OFF")));
      for (String line; (line = INPUT.readLine()) != null; ) {
         String[] words = line.split(" ");
         String outcome = "ok";
         try (Client client = new Client(words[1], words[2])) {
            SCENARIOS.get(words[0]).run(client);
         } catch (Exception | AssertionError e) {
            StringWriter trace = new StringWriter();
            e.printStackTrace(new PrintWriter(trace));
            outcome = "failed " + trace.toString().replace("\n", "\\n");
         }
         System.out.println(outcome);
      }
      System.exit(0);
   }
}
