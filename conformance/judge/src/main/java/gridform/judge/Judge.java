package gridform.judge;

import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.function.Function;
import java.util.logging.LogManager;

import org.infinispan.commons.dataconversion.internal.Json;
import org.infinispan.configuration.global.GlobalConfiguration;
import org.infinispan.configuration.parsing.ConfigurationBuilderHolder;

/** Reports what Infinispan's parser makes of configuration files. It starts no cache manager. */
public final class Judge {
   private Judge() {}

   public static void main(String[] args) {
      Offline.enforce();
      LogManager.getLogManager().reset();
      Properties properties = new Properties();
      List<String> files = new ArrayList<>();
      Function<Object, Json> values = Values::of;
      for (String arg : args) {
         if (arg.equals("--no-values")) { // so that a benchmark times Infinispan alone
            values = configuration -> Json.object();
         } else if (arg.startsWith("-D")) {
            String[] pair = arg.substring(2).split("=", 2);
            properties.setProperty(pair[0], pair[1]);
         } else {
            files.add(arg);
         }
      }
      Thread.currentThread().setContextClassLoader(new StandIns());
      PartialRegistry registry = new PartialRegistry(properties);
      PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
      for (String file : files) {
         out.println(judge(registry, file, values));
      }
   }

   private static Json judge(PartialRegistry registry, String file, Function<Object, Json> values) {
      Json verdict = Json.object("file", file);
      try {
         ConfigurationBuilderHolder holder = new ConfigurationBuilderHolder();
         registry.parse(Path.of(file).toUri().toURL(), holder).validate();
         GlobalConfiguration global = holder.getGlobalConfigurationBuilder().build();
         Json caches = Json.object();
         holder.getNamedConfigurationBuilders().forEach((name, builder) -> caches.set(name == null ? "" : name, values.apply(builder.build())));
         verdict.set("caches", caches).set("container", values.apply(global));
      } catch (Exception | LinkageError | StackOverflowError refusal) { // an inheritance cycle overflows
         verdict.set("refusal", describe(refusal));
      }
      return verdict.set("skipped", registry.takeSkipped());
   }

   private static String describe(Throwable refusal) {
      List<String> parts = new ArrayList<>();
      for (Throwable t = refusal; t != null; t = t.getCause()) {
         parts.add(t.getClass().getSimpleName() + ": " + t.getMessage());
         for (Throwable other : t.getSuppressed()) {
            parts.add(describe(other));
         }
      }
      return String.join("; ", parts);
   }
}
