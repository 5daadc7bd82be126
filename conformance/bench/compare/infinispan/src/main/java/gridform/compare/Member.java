package gridform.compare;

import com.sun.management.ThreadMXBean;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ThreadLocalRandom;
import org.infinispan.AdvancedCache;
import org.infinispan.configuration.cache.CacheMode;
import org.infinispan.configuration.cache.ConfigurationBuilder;
import org.infinispan.context.Flag;
import org.infinispan.manager.DefaultCacheManager;

/** An embedded Infinispan cache that takes the commands which ../member/main.go describes. */
public final class Member {
  private static final int VALUE_SIZE = 100;

  private static final String LOCAL = "<infinispan><cache-container/></infinispan>";

  /** Infinispan's own TCP stack, less the two protocols that would use any address but the members' own. */
  private static final String CLUSTERED = """
      <infinispan>
        <jgroups>
          <stack name="loopback" extends="tcp">
            <TCP bind_addr="127.0.0.1" bind_port="%s" port_range="0"/>
            <TCPPING initial_hosts="127.0.0.1[%s]" port_range="0" stack.combine="REPLACE" stack.position="MPING"/>
            <FD_SOCK2 stack.combine="REMOVE"/>
          </stack>
        </jgroups>
        <cache-container><transport stack="loopback"/></cache-container>
      </infinispan>""";

  private final AdvancedCache<String, byte[]> cache;
  private String[] keys;
  private int[] trace;
  private volatile boolean over;

  private Member(AdvancedCache<String, byte[]> cache) {
    this.cache = cache;
  }

  public static void main(String[] args) {
    try {
      serve(args);
      System.exit(0);
    } catch (Exception e) {
      e.printStackTrace();
      System.exit(1); // the cache's threads would keep it running
    }
  }

  private static void serve(String[] args) throws Exception {
    System.setProperty("java.net.preferIPv4Stack", "true");
    var settings = new ConfigurationBuilder();
    if (Long.parseLong(args[1]) > 0) {
      settings.memory().maxCount(Long.parseLong(args[1]));
    }
    String xml = LOCAL;
    if (args.length > 2) {
      xml = CLUSTERED.formatted(args[2], args[3]);
      settings.clustering().cacheMode(CacheMode.DIST_SYNC).hash().numOwners(2);
    }
    try (var manager = new DefaultCacheManager(new ByteArrayInputStream(xml.getBytes(StandardCharsets.UTF_8)))) {
      manager.defineConfiguration("bench", settings.build());
      long began = System.nanoTime();
      var cache = manager.<String, byte[]>getCache("bench").getAdvancedCache();
      var member = new Member(cache.withFlags(Flag.IGNORE_RETURN_VALUES));
      System.out.println(secondsSince(began) + " " + member.held());
      var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String line; (line = input.readLine()) != null; ) {
        System.out.println(member.obey(line.split(" ", 2)));
      }
    }
  }

  private Object obey(String[] command) throws Exception {
    return switch (command[0]) {
      case "held" -> held();
      case "load" -> load(Integer.parseInt(command[1]));
      case "trace" -> readTrace(Path.of(command[1]));
      case "run" -> run(Arrays.stream(command[1].split(" ")).mapToInt(Integer::parseInt).toArray());
      default -> throw new IllegalArgumentException("no such command: " + command[0]);
    };
  }

  private int held() {
    return cache.getDataContainer().sizeIncludingExpired();
  }

  private int load(int count) {
    for (int next = 0; next < count; ) {
      var batch = new HashMap<String, byte[]>();
      while (next < count && batch.size() < 1000) {
        batch.put(key(next++), new byte[VALUE_SIZE]);
      }
      cache.putAll(batch);
    }
    return count;
  }

  private int readTrace(Path path) throws IOException {
    var numbers = ByteBuffer.wrap(Files.readAllBytes(path)).asIntBuffer();
    trace = new int[numbers.remaining()];
    numbers.get(trace);
    keys = new String[Arrays.stream(trace).max().orElseThrow() + 1];
    Arrays.setAll(keys, Member::key);
    return trace.length;
  }

  private record Tally(long operations, long allocated) {}

  private String run(int[] args) throws Exception {
    int callers = args[0], putPercent = args[1], milliseconds = args[2];
    var compiler = ManagementFactory.getCompilationMXBean();
    var tasks = new ArrayList<FutureTask<Tally>>();
    long compiled = compiler.getTotalCompilationTime(), began = System.nanoTime(), operations = 0, allocated = 0;
    over = false;
    for (int i = 0; i < callers; i++) {
      tasks.add(new FutureTask<>(() -> call(putPercent)));
      new Thread(tasks.get(i)).start();
    }
    Thread.sleep(milliseconds);
    over = true;
    for (var task : tasks) {
      operations += task.get().operations();
      allocated += task.get().allocated();
    }
    return operations + " " + secondsSince(began) + " " + allocated + " " + (compiler.getTotalCompilationTime() - compiled) / 1e3;
  }

  private Tally call(int putPercent) {
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    var buffer = new byte[VALUE_SIZE];
    long before = threads.getCurrentThreadAllocatedBytes(), operations = 0;
    for (int at = ThreadLocalRandom.current().nextInt(trace.length), owed = 0; !over; operations++) {
      at = at + 1 == trace.length ? 0 : at + 1;
      owed += putPercent;
      if (owed >= 100) {
        owed -= 100;
        cache.put(keys[trace[at]], buffer.clone());
      } else {
        System.arraycopy(cache.get(keys[trace[at]]), 0, buffer, 0, VALUE_SIZE); // a miss throws
      }
    }
    return new Tally(operations, threads.getCurrentThreadAllocatedBytes() - before);
  }

  private static String key(int number) {
    return "key-" + Long.toString(1_000_000_000_000L + number).substring(1);
  }

  private static double secondsSince(long nanoTime) {
    return (System.nanoTime() - nanoTime) / 1e9;
  }
}
