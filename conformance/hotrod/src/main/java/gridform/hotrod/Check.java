package gridform.hotrod;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Callable;

/** Assertions. */
final class Check {
   interface Action {
      void run() throws Exception;
   }

   static void equal(Object got, Object want) {
      if (!Objects.deepEquals(got, want)) {
         throw new AssertionError(shorten(got) + ", want " + shorten(want));
      }
   }

   private static String shorten(Object value) {
      String text = String.valueOf(value);
      return text.substring(0, Math.min(text.length(), 500));
   }

   static void that(boolean holds, Object otherwise) {
      if (!holds) {
         throw new AssertionError(otherwise);
      }
   }

   static void fails(String message, Action action) {
      try {
         action.run();
      } catch (Exception e) {
         for (Throwable cause = e; cause != null; cause = cause.getCause()) {
            if (cause.toString().contains(message)) {
               return;
            }
         }
         throw new AssertionError(e);
      }
      throw new AssertionError("it succeeded, want " + message);
   }

   static void eventually(String what, Callable<Boolean> holds) throws Exception {
      for (long deadline = System.nanoTime() + 30_000_000_000L; !holds.call(); Thread.sleep(5)) {
         that(System.nanoTime() < deadline, "gave up waiting for " + what);
      }
   }

   /** Returns entries from k0=v0 on. */
   static Map<String, String> entries(int count) {
      Map<String, String> entries = new HashMap<>();
      for (int i = 0; i < count; i++) {
         entries.put("k" + i, "v" + i);
      }
      return entries;
   }
}
