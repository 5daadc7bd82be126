package gridform.vectors;

import java.math.BigDecimal;
import java.time.Instant;
import java.time.LocalDate;
import java.time.Month;
import java.util.ArrayList;
import java.util.Date;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.UUID;

import org.infinispan.protostream.GeneratedSchema;
import org.infinispan.protostream.ProtobufUtil;
import org.infinispan.protostream.SerializationContext;
import org.infinispan.protostream.WrappedMessage;
import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoField;
import org.infinispan.protostream.annotations.ProtoSchema;
import org.infinispan.protostream.annotations.ProtoSyntax;
import org.infinispan.protostream.annotations.ProtoTypeId;
import org.infinispan.protostream.config.Configuration;
import org.infinispan.protostream.descriptors.Type;
import org.infinispan.protostream.types.java.CommonContainerTypesSchema;
import org.infinispan.protostream.types.java.CommonTypes;
import org.infinispan.protostream.types.java.CommonTypesSchema;

/** Prints a schema, and then for each of some Java values its ProtoStream bytes and JSON. */
public class Vectors {
   @Proto
   public enum Colour { RED, GREEN }

   @Proto
   @ProtoTypeId(100001)
   public enum Size { SMALL, LARGE }

   @Proto
   public record Tag(String name) {}

   @Proto
   @ProtoTypeId(100000)
   public record Point(int x, int y) {}

   @Proto
   public record Shape(String name, Colour colour, Point origin, Tag tag, List<Point> points, List<Tag> tags, List<String> notes,
                       List<Integer> numbers, List<Colour> colours, byte[] data, boolean closed, double area, float ratio) {}

   @Proto
   public record Index(Map<String, Integer> counts, Map<Integer, Point> points, String last) {}

   @Proto
   public record Box(WrappedMessage content, UUID id) {}

   public static class Numbers {
      @ProtoField(number = 9, type = Type.SINT64) Long zigzag = -3L;
      @ProtoField(number = 2, type = Type.UINT32) Integer unsigned = -1;
      @ProtoField(number = 5, type = Type.FIXED64) Long fixed = -2L;
      @ProtoField(number = 1, type = Type.SFIXED32) Integer signed = -4;
   }

   @ProtoSchema(schemaPackageName = "shop", schemaFileName = "shop.proto", syntax = ProtoSyntax.PROTO3, dependsOn = CommonTypes.class,
         includeClasses = {Colour.class, Size.class, Tag.class, Point.class, Shape.class, Index.class, Box.class, Numbers.class})
   public interface Shop extends GeneratedSchema {}

   public static void main(String[] args) throws Exception {
      // As the Hot Rod client sets it up.
      SerializationContext context = ProtobufUtil.newSerializationContext(Configuration.builder().wrapCollectionElements(true).build());
      GeneratedSchema shop = new ShopImpl();
      for (GeneratedSchema schema : List.of(new CommonTypesSchema(), new CommonContainerTypesSchema(), shop)) {
         schema.registerSchema(context);
         schema.registerMarshallers(context);
      }
      shop.getProtoFile().lines().filter(line -> !line.isBlank()).forEach(System.out::println);
      System.out.println("----");
      Point point = new Point(0, -1);
      UUID id = new UUID(1, -2);
      Object[] values = {
            "", "h\u00e9 \"\ud83d\ude00\"", 0, -1, Long.MIN_VALUE, 1.5, 1e7, 1e-4, Double.NaN, 0.1f, Float.NaN, true, new byte[]{0, -1},
            (short) -2, (byte) -3, 'x', new Date(1700000000123L), Instant.ofEpochSecond(1700000000, 5), Instant.EPOCH,
            id, new BigDecimal("12.50"), LocalDate.of(2024, 2, 29), Month.MAY, Colour.RED, Size.LARGE, new Tag(null), new Tag("a"), point,
            new Shape("s", Colour.GREEN, point, new Tag("t"), List.of(point, new Point(2, 3)), List.of(new Tag("a"), new Tag("b")),
                  List.of("m", "n"), List.of(1, -1), List.of(Colour.GREEN, Colour.RED), new byte[]{1}, false, 2, 0.25f),
            new Index(new TreeMap<>(Map.of("a", 1, "b", 0)), new TreeMap<>(Map.of(2, point, 10, point)), "z"),
            new Box(new WrappedMessage("s"), id), new Box(new WrappedMessage(point), null), new Box(new WrappedMessage(Colour.GREEN), null),
            new Numbers(), new ArrayList<>(), new ArrayList<>(List.of("a", 1)), new ArrayList<>(List.of(point, new Tag("a"), Size.SMALL)),
            new ArrayList<>(List.of(new ArrayList<>(List.of("a")), "b")), new int[]{1, 2}, new String[]{"a", null},
      };
      for (Object value : values) {
         byte[] bytes = ProtobufUtil.toWrappedByteArray(context, value);
         String json;
         try {
            json = ProtobufUtil.toCanonicalJSON(context, bytes, false);
         } catch (RuntimeException e) {
            json = "";
         }
         System.out.println(value.getClass().getSimpleName() + "\t" + HexFormat.of().formatHex(bytes) + "\t" + json);
      }
   }
}
