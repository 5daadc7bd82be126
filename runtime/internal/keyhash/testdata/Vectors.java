import java.net.SocketAddress;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Random;
import java.util.stream.IntStream;
import org.infinispan.client.hotrod.impl.consistenthash.SegmentConsistentHash;
import org.infinispan.commons.hash.MurmurHash3;

/**
 * Prints vectors.txt. With org.infinispan:infinispan-client-hotrod:16.0.15 and its
 * dependencies in lib: java -cp 'lib/*' Vectors.java > vectors.txt
 */
public class Vectors {
   static final int[] SEGMENTS = {1, 2, 3, 7, 60, 256, 1000, 32767};

   public static void main(String[] args) {
      System.out.println("# From Vectors.java: 0x<key> <hash> <segments>:<segment>...");
      Random random = new Random(1);
      for (int length : IntStream.concat(IntStream.rangeClosed(0, 64), IntStream.of(127, 255, 256, 1001)).toArray()) {
         byte[] key = new byte[length];
         random.nextBytes(key);
         print(key);
         if (length == 0 || length > 64) continue;
         for (int i = 0; i < length; i++) key[i] |= (byte) 0x80;
         print(key);
         for (int i = 0; i < length; i++) key[i] &= 0x7f;
         print(key);
      }
      for (int fill : new int[] {0x00, 0x80, 0xff}) {
         byte[] key = new byte[31];
         Arrays.fill(key, (byte) fill);
         print(key);
      }
   }

   static void print(byte[] key) {
      StringBuilder line = new StringBuilder("0x" + HexFormat.of().formatHex(key) + " " + MurmurHash3.getInstance().hash(key));
      for (int segments : SEGMENTS) {
         SegmentConsistentHash router = new SegmentConsistentHash();
         router.init(new SocketAddress[segments][], segments);
         line.append(" " + segments + ":" + router.getSegment(key));
      }
      System.out.println(line);
   }
}
