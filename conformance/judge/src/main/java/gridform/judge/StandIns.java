package gridform.judge;

import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.URL;
import java.util.List;

/**
 * Supplies the user classes and JGroups stack files that configurations name and the judge lacks. The
 * parser only instantiates such a class, so an empty one that claims every interface will do.
 */
final class StandIns extends ClassLoader {
   private static final List<String> INTERFACES = List.of(
         "org.infinispan.commons.executors.ExecutorFactory",
         "org.infinispan.commons.jmx.MBeanServerLookup",
         "org.infinispan.commons.marshall.Marshaller",
         "org.infinispan.commons.tx.lookup.TransactionManagerLookup",
         "org.infinispan.conflict.EntryMergePolicy",
         "org.infinispan.distribution.ch.KeyPartitioner",
         "org.infinispan.distribution.group.Grouper",
         "org.infinispan.protostream.SerializationContextInitializer",
         "org.infinispan.security.AuditLogger",
         "org.infinispan.security.PrincipalRoleMapper",
         "org.infinispan.security.RolePermissionMapper",
         "org.infinispan.xsite.spi.XSiteEntryMergePolicy");

   StandIns() {
      super(StandIns.class.getClassLoader());
   }

   @Override
   protected URL findResource(String name) {
      return name.endsWith(".xml") ? getParent().getResource("org/infinispan/configuration/default-jgroups-udp.xml") : null;
   }

   @Override
   protected Class<?> findClass(String name) throws ClassNotFoundException {
      // With no dot it is a misspelt choice, and jdk21 is what Infinispan probes for on its own account.
      if (!name.contains(".") || name.contains(".jdk21.")) {
         throw new ClassNotFoundException(name);
      }
      try {
         byte[] file = emptyClass(name);
         return defineClass(name, file, 0, file.length);
      } catch (IOException e) {
         throw new ClassNotFoundException(name, e);
      }
   }

   /** Returns a class file (JVM specification, chapter 4) with nothing but a public constructor. */
   private static byte[] emptyClass(String name) throws IOException {
      final int utf8 = 1, classRef = 7, methodRef = 10, nameAndType = 12, isPublic = 1;
      ByteArrayOutputStream bytes = new ByteArrayOutputStream();
      DataOutputStream out = new DataOutputStream(bytes);
      shorts(out, 0xCAFE, 0xBABE, 0, 52, 10 + 2 * INTERFACES.size());
      for (String text : List.of("<init>", "()V", "Code")) { // constants 1 to 3
         out.write(utf8);
         out.writeUTF(text);
      }
      out.write(nameAndType); // 4
      shorts(out, 1, 2);
      out.write(methodRef); // 5: Object's constructor
      shorts(out, 7, 4);
      for (int i = 0; i < 2 + INTERFACES.size(); i++) { // 7 is Object, 9 this class, and 11, 13... the interfaces
         out.write(utf8);
         out.writeUTF((i == 0 ? "java.lang.Object" : i == 1 ? name : INTERFACES.get(i - 2)).replace('.', '/'));
         out.write(classRef);
         shorts(out, 6 + 2 * i);
      }
      shorts(out, isPublic, 9, 7, INTERFACES.size());
      for (int i = 0; i < INTERFACES.size(); i++) {
         shorts(out, 11 + 2 * i);
      }
      shorts(out, 0, 1, isPublic, 1, 2, 1); // no fields; one method, with one attribute
      shorts(out, 3, 0, 17, 1, 1, 0, 5); // Code: 17 bytes, a stack and locals of 1, and 5 bytes of instructions
      out.write(new byte[]{0x2A, (byte) 0xB7, 0, 5, (byte) 0xB1}); // super(); return
      shorts(out, 0, 0, 0);
      return bytes.toByteArray();
   }

   private static void shorts(DataOutputStream out, int... values) throws IOException {
      for (int value : values) {
         out.writeShort(value);
      }
   }
}
