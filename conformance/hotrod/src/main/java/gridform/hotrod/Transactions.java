package gridform.hotrod;

import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

import javax.transaction.xa.XAException;

import jakarta.transaction.RollbackException;
import jakarta.transaction.Transaction;
import jakarta.transaction.TransactionManager;

import org.infinispan.client.hotrod.MetadataValue;
import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.configuration.ConfigurationBuilder;
import org.infinispan.client.hotrod.configuration.TransactionMode;
import org.infinispan.client.hotrod.transaction.lookup.RemoteTransactionManagerLookup;
import org.infinispan.client.hotrod.transaction.manager.RemoteTransactionManager;

/** Transactions over two caches, in the mode and with the locking that the test gives. */
final class Transactions {
   static final TransactionManager TM = RemoteTransactionManager.getInstance();

   private final Client client;
   private final TransactionMode mode;
   private final RemoteCacheManager manager;
   /** The client prepares them in the order of their names. */
   private final RemoteCache<String, Integer> first, second;
   /** The same caches, to a client that takes no part in a transaction. */
   private final RemoteCache<String, Integer> outside, outsideSecond;

   private Transactions(Client client) throws IOException {
      String[] setting = Main.ask("setting").split(" ");
      String prefix = setting[0] + "-" + setting[1];
      this.client = client;
      mode = TransactionMode.valueOf(setting[0]);
      manager = client.connect(in(mode));
      first = manager.getCache(prefix + "-1");
      second = manager.getCache(prefix + "-2");
      outside = client.empty(first.getName());
      outsideSecond = client.empty(second.getName());
   }

   static Consumer<ConfigurationBuilder> in(TransactionMode mode) {
      return builder -> builder.remoteCache("*").transactionMode(mode).transactionManagerLookup(RemoteTransactionManagerLookup.getInstance());
   }

   /** Runs work in a transaction, and leaves that to the caller to end. */
   static Transaction open(Check.Action work) throws Exception {
      TM.begin();
      try {
         work.run();
         return TM.getTransaction();
      } finally {
         TM.suspend();
      }
   }

   private static void commit(Check.Action work) throws Exception {
      open(work).commit();
   }

   static void run(Client client) throws Exception {
      Transactions t = new Transactions(client);
      for (Check.Action part : List.<Check.Action>of(t::support, t::commitAndRollBack, t::removals, t::conflicts, t::lifespans, t::twoCaches, t::onePhase)) {
         part.run();
         t.outside.clear();
         t.outsideSecond.clear();
      }
   }

   private void support() {
      equal(List.of(manager.isTransactional(first.getName()), manager.isTransactional("plain")), List.of(true, false));
      equal(List.of(first.isTransactional(), outside.isTransactional()), List.of(true, false));
      fails("CacheNotTransactionalException", () -> manager.getCache("plain"));
      first.put("k", 1); // with no transaction
      equal(outside.get("k"), 1);
   }

   private void commitAndRollBack() throws Exception {
      Check.Action work = () -> {
         for (int i = 0; i < 50; i++) {
            first.put("k" + i, i);
         }
         equal(first.get("k7"), 7);
      };
      open(work).rollback();
      equal(outside.size(), 0);
      Transaction tx = open(work);
      equal(outside.size(), 0);
      tx.commit();
      for (int i = 0; i < 50; i++) {
         equal(outside.get("k" + i), i);
      }
      commit(() -> equal(first.get("k7"), 7)); // it only reads
   }

   private void removals() throws Exception {
      outside.putAll(Map.of("blind", 1, "read", 2, "again", 3, "kept", 4));
      open(() -> first.remove("kept")).rollback();
      commit(() -> {
         first.remove("blind");
         equal(first.remove("read", 2), true);
         equal(first.containsKey("read"), false);
         first.remove("absent");
         equal(first.get("read as absent"), null);
         first.remove("read as absent");
         first.remove("again");
         equal(first.putIfAbsent("again", 5), null);
      });
      equal(Map.copyOf(outside), Map.of("again", 5, "kept", 4));
   }

   private void conflicts() throws Exception {
      Check.Action put = () -> first.put("k", 2), remove = () -> first.remove("k");
      for (Check.Action write : List.of(put, remove)) {
         conflict(1, write, () -> outside.put("k", 9), 9);
         conflict(1, write, () -> outside.put("k", 1), 1); // it is the version that counts
         conflict(1, write, () -> outside.remove("k"), null);
         conflict(null, write, () -> outside.put("k", 9), 9);
         conflict(1, write, () -> commit(() -> first.put("k", first.get("k") + 8)), 9);
      }
      Transaction blind = open(put);
      outside.put("k", 3);
      blind.commit();
      equal(outside.get("k"), 2);
   }

   /** Reads a key and writes it and another, while someone else changes it. */
   private void conflict(Integer before, Check.Action write, Check.Action meanwhile, Integer after) throws Exception {
      outside.remove("k");
      if (before != null) {
         outside.put("k", before);
      }
      Transaction tx = open(() -> {
         equal(first.get("k"), before);
         write.run();
         first.put("other", 1);
      });
      meanwhile.run();
      fails("RollbackException", tx::commit);
      equal(outside.get("k"), after);
      equal(outside.get("other"), null);
   }

   private void lifespans() throws Exception {
      commit(() -> {
         first.put("both", 1, 2, TimeUnit.HOURS, 30, TimeUnit.MINUTES);
         first.put("brief", 1, 50, TimeUnit.MILLISECONDS);
         first.put("immortal", 1);
         second.put("default", 1);
         second.put("never", 1, -1, TimeUnit.SECONDS);
      });
      equal(times(outside, "both"), List.of(7200, 1800));
      equal(times(outside, "immortal"), List.of(-1, -1));
      equal(times(outsideSecond, "default"), List.of(3600, -1));
      equal(times(outsideSecond, "never"), List.of(-1, -1));
      eventually("the entry to expire", () -> outside.get("brief") == null);
   }

   private static List<Integer> times(RemoteCache<String, Integer> cache, String key) {
      MetadataValue<Integer> entry = cache.getWithMetadata(key);
      return List.of(entry.getLifespan(), entry.getMaxIdle());
   }

   private void addToBoth() {
      first.put("k", first.getOrDefault("k", 0) + 1);
      second.put("k", second.getOrDefault("k", 0) + 1);
   }

   private void wantBoth(int one, int other) {
      equal(List.of(outside.get("k"), outsideSecond.get("k")), List.of(one, other));
   }

   private void twoCaches() throws Exception {
      bothOrNeither(Transaction::commit, "RollbackException");
   }

   /** The client's own manager always takes two phases. */
   private void onePhase() throws Exception {
      if (mode == TransactionMode.NON_XA) {
         return;
      }
      Ending inOnePhase = tx -> {
         try {
            Branch branch = new Branch(tx);
            branch.resource().commit(branch.xid(), true);
         } catch (XAException e) {
            throw new IllegalStateException("XA code " + e.errorCode, e);
         }
      };
      inOnePhase.end(open(() -> first.put("alone", 1)));
      equal(outside.get("alone"), 1);
      bothOrNeither(inOnePhase, "XA code " + XAException.XA_RBROLLBACK);
   }

   private interface Ending {
      void end(Transaction tx) throws Exception;
   }

   private void bothOrNeither(Ending commit, String refusal) throws Exception {
      commit.end(open(this::addToBoth));
      wantBoth(1, 1);
      for (RemoteCache<String, Integer> changed : List.of(outside, outsideSecond)) {
         Transaction tx = open(this::addToBoth);
         changed.put("k", 1);
         fails(refusal, () -> commit.end(tx));
         wantBoth(1, 1);
      }
      commit.end(open(this::addToBoth)); // no lock is left
      wantBoth(2, 2);
   }

   /** Moves amounts between the accounts of both caches, through every node. No transfer may be lost, or applied in part or twice. */
   static void transfers(Client client) throws Exception {
      new Transactions(client).transferAtOnce();
   }

   private void transferAtOnce() throws Exception {
      int accounts = 6, workers = 6, each = 20;
      for (int i = 0; i < accounts; i++) {
         List.of(outside, outsideSecond).get(i % 2).put("a" + i, 100);
      }
      List<Callable<int[]>> work = new ArrayList<>();
      for (int worker = 0; worker < workers; worker++) {
         RemoteCacheManager own = client.through(worker % client.nodes(), in(mode));
         List<RemoteCache<String, Integer>> caches = List.of(own.getCache(first.getName()), own.getCache(second.getName()));
         Random random = new Random(worker);
         work.add(() -> {
            int[] moved = new int[accounts];
            for (int done = 0; done < each; ) {
               int from = random.nextInt(accounts), to = (from + 1 + random.nextInt(accounts - 1)) % accounts, amount = 1 + random.nextInt(9);
               try {
                  commit(() -> {
                     caches.get(from % 2).put("a" + from, caches.get(from % 2).get("a" + from) - amount);
                     caches.get(to % 2).put("a" + to, caches.get(to % 2).get("a" + to) + amount);
                  });
               } catch (RollbackException conflict) {
                  continue;
               }
               moved[from] -= amount;
               moved[to] += amount;
               done++;
            }
            return moved;
         });
      }
      ExecutorService threads = Executors.newFixedThreadPool(workers);
      List<Future<int[]>> results = threads.invokeAll(work, 60, TimeUnit.SECONDS);
      threads.shutdownNow();
      int total = 0;
      for (int i = 0; i < accounts; i++) {
         int want = 100, got = List.of(outside, outsideSecond).get(i % 2).get("a" + i);
         for (Future<int[]> result : results) {
            want += result.get()[i];
         }
         that(got == want, "account " + i + " has " + got + ", and its transfers make " + want);
         total += got;
      }
      equal(total, 100 * accounts);
   }
}
