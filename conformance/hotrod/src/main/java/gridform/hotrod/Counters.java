package gridform.hotrod;

import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.eventually;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;

import org.infinispan.client.hotrod.RemoteCounterManagerFactory;
import org.infinispan.counter.api.CounterConfiguration;
import org.infinispan.counter.api.CounterListener;
import org.infinispan.counter.api.CounterManager;
import org.infinispan.counter.api.CounterType;
import org.infinispan.counter.api.Handle;
import org.infinispan.counter.api.Storage;
import org.infinispan.counter.api.StrongCounter;
import org.infinispan.counter.api.SyncStrongCounter;
import org.infinispan.counter.api.WeakCounter;

/** Strong and weak counters, and their listeners. */
final class Counters {
   private static CounterManager connect(Client client) {
      return RemoteCounterManagerFactory.asCounterManager(client.connect());
   }

   private static String define(CounterManager manager, CounterConfiguration.Builder builder) {
      String name = "zähler-" + System.nanoTime();
      equal(manager.isDefined(name), false);
      equal(manager.getConfiguration(name), null);
      fails("not defined", () -> manager.getStrongCounter(name));
      equal(manager.defineCounter(name, builder.build()), true);
      equal(manager.defineCounter(name, CounterConfiguration.builder(CounterType.WEAK).build()), false);
      equal(manager.getConfiguration(name), builder.build());
      that(manager.isDefined(name) && manager.getCounterNames().contains(name), "it is not listed");
      return name;
   }

   static void operations(Client client) throws Exception {
      CounterManager manager = connect(client);
      String name = define(manager, CounterConfiguration.builder(CounterType.BOUNDED_STRONG).initialValue(1).lowerBound(-2).upperBound(5).storage(Storage.PERSISTENT));
      SyncStrongCounter bounded = manager.getStrongCounter(name).sync();
      equal(bounded.incrementAndGet(), 2L);
      fails("Upper bound", () -> bounded.addAndGet(9));
      equal(bounded.getValue(), 5L);
      fails("Lower bound", () -> bounded.addAndGet(-99));
      equal(bounded.compareAndSet(0, 3), false);
      equal(bounded.compareAndSwap(-2, 3), -2L);
      fails("Upper bound", () -> bounded.compareAndSet(3, 6));
      equal(bounded.getAndSet(4), 3L);
      equal(Main.ask("curl GET counters/" + name.replace("ä", "%C3%A4")), "4");
      bounded.reset();
      equal(bounded.decrementAndGet(), 0L);
      manager.remove(name);
      equal(bounded.getValue(), 1L);
      define(manager, CounterConfiguration.builder(CounterType.BOUNDED_STRONG));

      WeakCounter weak = manager.getWeakCounter(define(manager, CounterConfiguration.builder(CounterType.WEAK).initialValue(7).concurrencyLevel(4)));
      weak.add(-10).join();
      weak.increment().join();
      equal(weak.getValue(), -2L);

      StrongCounter ids = manager.getStrongCounter(define(manager, CounterConfiguration.builder(CounterType.UNBOUNDED_STRONG)));
      List<CompletableFuture<Long>> drawn = new ArrayList<>();
      for (int i = 0; i < 500; i++) {
         drawn.add(ids.incrementAndGet());
      }
      equal(drawn.stream().map(CompletableFuture::join).distinct().count(), 500L);
      equal(ids.getValue().join(), 500L);
   }

   static void listeners(Client client) throws Exception {
      CounterManager manager = connect(client);
      CounterManager other = connect(client);
      String strong = define(manager, CounterConfiguration.builder(CounterType.BOUNDED_STRONG).upperBound(2));
      String weak = define(manager, CounterConfiguration.builder(CounterType.WEAK));
      List<String> heard = new CopyOnWriteArrayList<>();
      CounterListener listener = e -> heard.add(e.getOldValue() + " " + e.getOldState() + " " + e.getNewValue() + " " + e.getNewState());
      Handle<CounterListener> handle = manager.getStrongCounter(strong).addListener(listener);
      manager.getWeakCounter(weak).addListener(listener);

      SyncStrongCounter counter = other.getStrongCounter(strong).sync();
      counter.incrementAndGet();
      fails("Upper bound", () -> counter.addAndGet(5));
      counter.reset();
      eventually("three events", () -> heard.size() == 3);
      handle.remove();
      counter.incrementAndGet();
      other.getWeakCounter(weak).add(9).join();
      eventually("the weak counter's event", () -> heard.size() >= 4);
      equal(heard, List.of("0 VALID 1 VALID", "1 VALID 2 UPPER_BOUND_REACHED", "2 UPPER_BOUND_REACHED 0 VALID", "0 VALID 9 VALID"));
   }

   /** The client uses no cache, so only the answers about counters can tell it of the other nodes. */
   static void failover(Client client) throws Exception {
      CounterManager manager = connect(client);
      SyncStrongCounter counter = manager.getStrongCounter(define(manager, CounterConfiguration.builder(CounterType.UNBOUNDED_STRONG))).sync();
      equal(counter.addAndGet(5), 5L);
      Main.ask("kill");
      // The client does not repeat a counter's request that met the dead connection.
      eventually("another node to answer", () -> {
         try {
            return counter.getValue() == 5;
         } catch (RuntimeException lost) {
            return false;
         }
      });
      equal(counter.addAndGet(1), 6L);
   }
}
