package gridform.judge;

import java.util.List;
import java.util.Properties;
import java.util.Set;
import java.util.TreeSet;

import org.infinispan.commons.configuration.io.ConfigurationReader;
import org.infinispan.configuration.parsing.ConfigurationBuilderHolder;
import org.infinispan.configuration.parsing.ParserRegistry;

/** Steps over the elements of modules that the judge lacks, so that the rest of a file is still judged. */
final class PartialRegistry extends ParserRegistry {
   private static final Set<String> ABSENT = Set.of("server", "counters", "clustered-locks", "anchored-keys",
         "string-keyed-jdbc-store", "table-jdbc-store", "query-jdbc-store", "rocksdb-store");

   private final Set<String> skipped = new TreeSet<>();

   PartialRegistry(Properties properties) {
      super(PartialRegistry.class.getClassLoader(), false, properties);
   }

   /** Returns the names of the elements stepped over since the last call. */
   List<String> takeSkipped() {
      List<String> names = List.copyOf(skipped);
      skipped.clear();
      return names;
   }

   @Override
   public void parseElement(ConfigurationReader reader, ConfigurationBuilderHolder holder) {
      if (!ABSENT.contains(reader.getLocalName())) {
         super.parseElement(reader, holder);
         return;
      }
      skipped.add(reader.getLocalName());
      for (int depth = 1; depth > 0; ) {
         depth += reader.nextElement() == ConfigurationReader.ElementType.START_ELEMENT ? 1 : -1;
      }
   }

   @Override
   public void parseAttribute(ConfigurationReader reader, int index, ConfigurationBuilderHolder holder) {
      if (reader.getAttributeNamespace(index).matches("(urn:infinispan:)?server(:.*)?")) {
         skipped.add("server");
      } else {
         super.parseAttribute(reader, index, holder);
      }
   }
}
