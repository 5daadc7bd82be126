package gridform.judge;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.Collection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

import org.infinispan.commons.configuration.attributes.Attribute;
import org.infinispan.commons.configuration.attributes.AttributeSet;
import org.infinispan.commons.configuration.io.NamingStrategy;
import org.infinispan.commons.dataconversion.MediaType;
import org.infinispan.commons.dataconversion.internal.Json;
import org.infinispan.commons.util.TimeQuantity;
import org.infinispan.configuration.cache.Configuration;
import org.infinispan.configuration.cache.ContentTypeConfiguration;
import org.infinispan.configuration.cache.MemoryConfiguration;
import org.infinispan.configuration.cache.StoreConfiguration;
import org.infinispan.configuration.parsing.CacheParser;
import org.infinispan.security.Role;
import org.infinispan.xsite.spi.XSiteEntryMergePolicy;
import org.infinispan.xsite.spi.XSiteMergePolicy;

/**
 * Flattens a built configuration into dotted paths. It follows fields by reflection, because stores and
 * backups are not among the children that a configuration element lists.
 */
final class Values {
   private static final Pattern CONFIGURATION = Pattern.compile("org\\.infinispan\\..*Configuration");

   private final Map<String, String> values = new TreeMap<>();
   private final Set<String> defaults = new TreeSet<>();
   private final Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());

   private Values() {}

   /** Returns every value, and the paths of those that nothing has set. */
   static Json of(Object configuration) {
      Values v = new Values();
      v.walk("", configuration);
      return Json.object("values", v.values, "defaults", v.defaults);
   }

   private void walk(String prefix, Object part) {
      if (!seen.add(part)) {
         return;
      }
      for (Class<?> c = part.getClass(); c != null; c = c.getSuperclass()) {
         for (Field field : c.getDeclaredFields()) {
            if (!Modifier.isStatic(field.getModifiers())) {
               follow(prefix, NamingStrategy.KEBAB_CASE.convert(field.getName()), read(field, part));
            }
         }
      }
      derive(prefix, part);
   }

   private void follow(String prefix, String field, Object value) {
      if (value instanceof AttributeSet attributes) {
         for (Attribute<?> a : attributes.attributes()) {
            put(prefix + NamingStrategy.KEBAB_CASE.convert(a.name()), a.get(), !a.isModified());
         }
      } else if (field.equals("properties") && value instanceof Map<?, ?>) { // the transport's are in no attribute
         put(prefix + field, value, false);
      } else if (isConfiguration(value)) {
         walk(prefix + field.replaceFirst("-configuration$", "") + ".", value);
      } else if (value instanceof List<?> list) {
         for (int i = 0; i < list.size() && isConfiguration(list.get(i)); i++) {
            walk(prefix + field + "[" + i + "].", list.get(i));
         }
      }
   }

   /** Adds the values that Infinispan computes from its attributes. */
   private void derive(String prefix, Object part) {
      if (part instanceof Configuration c) {
         put("template", c.isTemplate(), false);
         put("transaction.mode", CacheParser.TransactionMode.fromConfiguration(c.transaction(), c.invocationBatching().enabled()), false);
      } else if (part instanceof MemoryConfiguration memory && memory.maxSize() != null) {
         put(prefix + "max-size", memory.maxSizeBytes(), false);
      } else if (part instanceof ContentTypeConfiguration content) {
         put(prefix + "media-type", content.mediaType(), false);
      } else if (part instanceof StoreConfiguration) {
         put(prefix + "kind", part, false);
      }
   }

   private void put(String path, Object value, boolean isDefault) {
      if (value instanceof Map<?, ?> map) {
         map.forEach((key, item) -> put(path + "[" + text(key) + "]", item, isDefault));
      } else if (value instanceof Role role) {
         put(path + ".permissions", role.getPermissions(), isDefault);
         put(path + ".description", role.getDescription(), isDefault);
      } else {
         values.put(path, text(value));
         if (isDefault) {
            defaults.add(path);
         } else {
            defaults.remove(path);
         }
      }
   }

   private static String text(Object value) {
      if (value == null) {
         return "";
      } else if (value instanceof TimeQuantity time) {
         return Long.toString(time.longValue());
      } else if (value instanceof XSiteEntryMergePolicy<?, ?> policy && XSiteMergePolicy.fromInstance(policy) != null) {
         return XSiteMergePolicy.fromInstance(policy).name();
      } else if (value instanceof Enum<?> constant) {
         return constant.name();
      } else if (value instanceof Class<?> c) {
         return c.getName();
      } else if (value instanceof char[] chars) {
         return new String(chars);
      } else if (value instanceof Collection<?> items) {
         return items.stream().map(Values::text).sorted().collect(Collectors.joining(" "));
      } else if (value instanceof String || value instanceof Number || value instanceof Boolean || value instanceof MediaType) {
         return value.toString();
      }
      return value.getClass().getName();
   }

   private static boolean isConfiguration(Object value) {
      return value != null && CONFIGURATION.matcher(value.getClass().getName()).matches();
   }

   private static Object read(Field field, Object owner) {
      try {
         field.setAccessible(true);
         return field.get(owner);
      } catch (IllegalAccessException e) {
         throw new AssertionError(e);
      }
   }
}
