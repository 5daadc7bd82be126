package gridform.hotrod;

import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Transactions.in;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;

import javax.transaction.xa.XAException;
import javax.transaction.xa.XAResource;
import javax.transaction.xa.Xid;

import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.configuration.TransactionMode;
import org.infinispan.commons.tx.XidImpl;

/** Transactions whose client goes away once they are prepared. */
final class Recovery {
   private static List<String> caches(String locking) {
      return List.of("FULL_XA-" + locking + "-1", "FULL_XA-" + locking + "-2");
   }

   /** Prepares a change of a key to 2 in each cache. */
   private static Xid prepare(RemoteCacheManager manager, List<String> caches, String key) throws Exception {
      Branch branch = new Branch(Transactions.open(() -> caches.forEach(name -> equal(manager.getCache(name).replace(key, 1, 2), true))));
      equal(branch.resource().prepare(branch.xid()), XAResource.XA_OK);
      return XidImpl.copy(branch.xid());
   }

   private static Set<Xid> inDoubt(RemoteCacheManager manager) throws XAException {
      return Arrays.stream(manager.getXaResource().recover(XAResource.TMSTARTRSCAN | XAResource.TMENDRSCAN)).map(XidImpl::copy).collect(Collectors.toSet());
   }

   private static int codeOf(Check.Action action) throws Exception {
      try {
         action.run();
         return XAResource.XA_OK;
      } catch (XAException e) {
         return e.errorCode;
      }
   }

   static void recover(Client client) throws Exception {
      List<String> caches = caches(Main.ask("locking"));
      RemoteCacheManager rescuer = client.through(client.nodes() - 1, in(TransactionMode.FULL_XA));
      for (String name : caches) {
         rescuer.getCache(name).putAll(Map.of("to commit", 1, "to roll back", 1));
      }
      equal(inDoubt(rescuer), Set.of());

      RemoteCacheManager lost = client.through(0, in(TransactionMode.FULL_XA));
      Xid toCommit = prepare(lost, caches, "to commit"), toRollBack = prepare(lost, caches, "to roll back");
      lost.stop();
      Main.ask("prepared");

      equal(inDoubt(rescuer), Set.of(toCommit, toRollBack));
      for (String name : caches) {
         equal(rescuer.getCache(name).get("to commit"), 1);
      }
      XAResource xa = rescuer.getXaResource();
      xa.commit(toCommit, false);
      equal(inDoubt(rescuer), Set.of(toRollBack));
      xa.rollback(toRollBack);
      equal(inDoubt(rescuer), Set.of());

      // A manager may say so again, but cannot change its mind.
      xa.commit(toCommit, false);
      xa.rollback(toRollBack);
      equal(codeOf(() -> xa.rollback(toCommit)), XAException.XA_HEURCOM);
      equal(codeOf(() -> xa.commit(toRollBack, false)), XAException.XA_HEURRB);
      for (Xid xid : List.of(toCommit, toRollBack)) {
         xa.forget(xid); // which the client does not wait for
         eventually("it to be forgotten", () -> codeOf(() -> xa.commit(xid, false)) == XAException.XAER_NOTA);
      }
      for (String name : caches) {
         RemoteCache<String, Integer> cache = rescuer.getCache(name);
         equal(List.of(cache.get("to commit"), cache.get("to roll back")), List.of(2, 1));
         cache.putAll(Map.of("to commit", 3, "to roll back", 3)); // no lock is left
      }
   }

   /** One that is not recoverable is not listed, and is rolled back after its timeout. One that is stays in doubt. */
   static void abandoned(Client client) throws Exception {
      List<String> caches = caches(Main.ask("locking")).subList(0, 1);
      RemoteCacheManager other = client.through(client.nodes() - 1, in(TransactionMode.FULL_XA));
      RemoteCache<String, Integer> cache = other.getCache(caches.get(0));
      cache.putAll(Map.of("durable", 1, "not durable", 1));
      Xid durable = prepare(hasty(client, TransactionMode.FULL_XA), caches, "durable");
      Xid notDurable = prepare(hasty(client, TransactionMode.NON_DURABLE_XA), caches, "not durable");
      equal(inDoubt(other), Set.of(durable));

      equal(cache.replace("not durable", 1, 3), true); // it waits for the lock
      int late = codeOf(() -> other.getXaResource().commit(notDurable, false));
      Check.that(late == XAException.XA_HEURRB || late == XAException.XAER_NOTA, "a commit after the timeout gives " + late);
      other.getXaResource().commit(durable, false);
      equal(List.of(cache.get("durable"), cache.get("not durable")), List.of(2, 3));
   }

   private static RemoteCacheManager hasty(Client client, TransactionMode mode) {
      return client.through(0, in(mode).andThen(builder -> builder.transactionTimeout(500, TimeUnit.MILLISECONDS)));
   }
}
