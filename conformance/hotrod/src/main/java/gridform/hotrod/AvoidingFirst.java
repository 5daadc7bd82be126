package gridform.hotrod;

import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.Collection;
import java.util.List;

import org.infinispan.client.hotrod.impl.transport.tcp.RoundRobinBalancingStrategy;

/**
 * Keeps requests that may go to any node away from the one that a test ends. The client resumes an iteration
 * with such a request, and does not repeat it if its choice falls on the node that has just failed.
 */
final class AvoidingFirst extends RoundRobinBalancingStrategy {
   private final String first;

   AvoidingFirst(Client client) {
      first = client.servers.split(";")[0];
   }

   @Override
   public void setServers(Collection<SocketAddress> servers) {
      List<SocketAddress> others = servers.stream()
            .filter(s -> !(s instanceof InetSocketAddress a && first.equals(a.getHostString() + ":" + a.getPort()))).toList();
      super.setServers(others.isEmpty() ? servers : others);
   }
}
