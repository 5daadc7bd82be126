package gridform.hotrod;

import static gridform.hotrod.Check.equal;
import static gridform.hotrod.Check.fails;
import static gridform.hotrod.Check.that;

import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;

import org.infinispan.client.hotrod.Flag;
import org.infinispan.client.hotrod.RemoteCache;
import org.infinispan.client.hotrod.RemoteCacheManager;
import org.infinispan.client.hotrod.RemoteCacheManagerAdmin;
import org.infinispan.client.hotrod.RemoteSchemasAdmin;
import org.infinispan.client.hotrod.RemoteSchemasAdmin.SchemaOpResultType;
import org.infinispan.commons.api.CacheContainerAdmin.AdminFlag;
import org.infinispan.commons.configuration.StringConfiguration;
import org.infinispan.commons.marshall.ProtoStreamMarshaller;
import org.infinispan.protostream.FileDescriptorSource;
import org.infinispan.protostream.MessageMarshaller;
import org.infinispan.protostream.schema.Schema;

/** Caches, templates and schemas. */
final class Administration {
   static void tasks(Client client) throws Exception {
      RemoteCacheManager manager = client.connect();
      RemoteCacheManagerAdmin admin = manager.administration();
      admin.createTemplate("bounded", new StringConfiguration("<distributed-cache><memory max-count=\"500\"/></distributed-cache>"));
      admin.createCache("heir", "bounded").put("k", "v");
      admin.withFlags(AdminFlag.VOLATILE).createCache("yaml", new StringConfiguration("replicatedCache:\n  statistics: true\n"));
      equal(admin.getOrCreateCache("heir", new StringConfiguration("{\"local-cache\": {}}")).get("k"), "v");
      fails("already exists", () -> admin.createCache("heir", "bounded"));
      fails("owners", () -> admin.createCache("typo", new StringConfiguration("<distributed-cache ownrs=\"2\"/>")));
      fails("inherits from it", () -> admin.removeTemplate("bounded"));
      that(manager.getCacheNames().containsAll(Set.of("heir", "yaml")) && !manager.getCacheNames().contains("bounded"), manager.getCacheNames());

      equal(maxCount("heir"), "\"500\"");
      admin.updateConfigurationAttribute("heir", "memory.max-count", "600");
      equal(maxCount("heir"), "\"600\"");
      admin.assignAlias("nickname", "heir");
      equal(manager.getCache("nickname").get("k"), "v");

      admin.removeCache("heir");
      admin.removeCache("yaml");
      admin.removeCache("yaml");
      admin.removeTemplate("bounded");
      equal(manager.getCache("heir"), null);
   }

   private static String maxCount(String cache) throws IOException {
      return Main.ask("curl GET caches/" + cache + "?action=get-mutable-attribute&attribute-name=memory.max-count");
   }

   /** Lets a client that is given no configuration find hotrod-client.properties on its class path. */
   static void properties(Client client) throws Exception {
      Path folder = Files.createTempDirectory("hotrod"), file = folder.resolve("hotrod-client.properties");
      ClassLoader usual = Thread.currentThread().getContextClassLoader();
      try (InputStream declared = usual.getResourceAsStream("declared.properties"); var loader = new URLClassLoader(new URL[]{folder.toUri().toURL()}, usual)) {
         Files.writeString(file, new String(declared.readAllBytes(), StandardCharsets.UTF_8)
               + "infinispan.client.hotrod.server_list=" + client.servers + "\ninfinispan.client.hotrod.socket_timeout=20000"
               + "\ninfinispan.client.hotrod.protocol_version=" + client.version + "\n");
         Thread.currentThread().setContextClassLoader(loader);
         RemoteCacheManager manager = client.keep(new RemoteCacheManager());
         manager.getCache("from-xml").put("k", "v");
         equal(maxCount("from-xml"), "\"777\"");
         manager.getCache("from-template").put("k", "v");
         equal(manager.getCache("from-template").put("k", "w"), "v");
         manager.administration().removeCache("from-xml");
         manager.administration().removeCache("from-template");
      } finally {
         Thread.currentThread().setContextClassLoader(usual);
         Files.delete(file);
         Files.delete(folder);
      }
   }

   static void schemas(Client client) {
      RemoteCacheManager manager = client.connect();
      RemoteSchemasAdmin admin = manager.administration().schemas();
      Schema good = Schema.buildFromStringContent("a.proto", "syntax = \"proto3\"; message A {}");
      equal(admin.update(good).getType(), SchemaOpResultType.NONE);
      equal(admin.create(good).getType(), SchemaOpResultType.CREATED);
      equal(admin.createOrUpdate(good).getType(), SchemaOpResultType.NONE);
      equal(admin.get("a.proto").orElseThrow().getContent(), good.getContent());
      var broken = admin.update(Schema.buildFromStringContent("a.proto", "syntax = \"proto3\";\n\nmessage A { Missing m = 1; }"));
      equal(broken.getType(), SchemaOpResultType.UPDATED);
      that(broken.getError().contains("a.proto:3"), broken.getError());
      equal(admin.retrieveAllSchemaErrors().getError("a.proto"), broken.getError());

      RemoteCache<String, String> cache = manager.getCache("___protobuf_metadata");
      that(cache.withFlags(Flag.FORCE_RETURN_VALUE).put("a.proto", good.getContent()).contains("Missing"), "no previous text");
      equal(cache.get(".errors"), null);
      equal(cache.keySet().contains("a.proto"), true);
      fails("ends in .proto", () -> cache.put("a.txt", "x"));
      equal(admin.remove("a.proto").getType(), SchemaOpResultType.DELETED);
      equal(admin.remove("a.proto", true).getType(), SchemaOpResultType.NONE);
   }

   record Book(String title, int year, List<String> authors) {
   }

   private static final String LIBRARY = """
         syntax = "proto2";
         package library;
         message Book {
            optional string title = 1;
            optional int32 year = 2;
            repeated string authors = 3;
         }
         """;

   private static final class BookMarshaller implements MessageMarshaller<Book> {
      @Override
      public Book readFrom(ProtoStreamReader reader) throws IOException {
         return new Book(reader.readString("title"), reader.readInt("year"), reader.readCollection("authors", new java.util.ArrayList<>(), String.class));
      }

      @Override
      public void writeTo(ProtoStreamWriter writer, Book book) throws IOException {
         writer.writeString("title", book.title());
         writer.writeInt("year", book.year());
         writer.writeCollection("authors", book.authors(), String.class);
      }

      @Override
      public Class<Book> getJavaClass() {
         return Book.class;
      }

      @Override
      public String getTypeName() {
         return "library.Book";
      }
   }

   static void protobuf(Client client) throws Exception {
      ProtoStreamMarshaller marshaller = new ProtoStreamMarshaller();
      marshaller.getSerializationContext().registerProtoFiles(FileDescriptorSource.fromString("library.proto", LIBRARY));
      marshaller.getSerializationContext().registerMarshaller(new BookMarshaller());
      RemoteCacheManager manager = client.connect(builder -> builder.marshaller(marshaller));
      manager.getCache("___protobuf_metadata").put("library.proto", LIBRARY);
      RemoteCache<String, Book> books = manager.getCache("dist");
      books.clear();

      books.put("dune", new Book("Dune", 1965, List.of("Herbert")));
      equal(Main.ask("curl GET caches/dist/dune"), "{\"_type\":\"library.Book\",\"title\":\"Dune\",\"year\":1965,\"authors\":[\"Herbert\"]}");
      Main.ask("curl PUT caches/dist/omens {\"_type\":\"library.Book\",\"title\":\"Good Omens\",\"year\":1990,\"authors\":[\"Gaiman\",\"Pratchett\"]}");
      equal(books.get("omens"), new Book("Good Omens", 1990, List.of("Gaiman", "Pratchett")));
      books.clear();
   }
}
