package io.waybill.hub.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class ImipCodecTest {
    private static final int LIMIT = 1000;
    private static final List<String> PIECES = List.of(
            "response 1 .",
            "x",
            ":",
            ".",
            "\n",
            "\r\n",
            "\n\n",
            " ",
            "body_length: ",
            "body-length:",
            "0",
            "7",
            "999999999999999999999",
            "-",
            "\u00ff");

    /** Each message as it would be written, and then why the stream broke, if it did. */
    private static List<String> read(byte[] bytes, int step) {
        ImipCodec codec = new ImipCodec(LIMIT);
        List<String> found = new ArrayList<>();
        try {
            for (int at = 0; at < bytes.length; at += step) {
                ByteBuffer piece = ByteBuffer.wrap(bytes, at, Math.min(step, bytes.length - at));
                for (ImipPacket packet = codec.next(piece); packet != null; packet = codec.next(piece)) {
                    found.add(new String(ImipCodec.header(packet), ISO_8859_1) + new String(packet.body(), ISO_8859_1));
                }
                assertThat(codec.bufferedBytes()).isLessThanOrEqualTo(Math.min(LIMIT, 2 * (at + step)));
            }
        } catch (ImipCodec.BrokenStreamException broken) {
            found.add(broken.error.get("name"));
        }
        return found;
    }

    private static List<String> read(String text) {
        return read(text.getBytes(ISO_8859_1), 1);
    }

    private static void checkAnyBytes(byte[] bytes) {
        List<String> whole = read(bytes, Math.max(bytes.length, 1));
        assertThat(read(bytes, 1)).isEqualTo(whole);
        whole.stream()
                .filter(message -> message.contains("\n") && message.length() < ImipCodec.MAX_HEADER_BYTES)
                .forEach(message -> assertThat(read(message)).containsExactly(message));
    }

    @Test
    void readsGenerouslyAndWritesStrictly() {
        assertThat(
                        read(
                                "\r\n.\n  response  0 . \r\n a :  b:c \r\nbody-length: 3\n.\n\n.\nfuture . 1\nbody_length: 2\n\nxybusy 2\n\n"))
                .containsExactly("response 0 .\na: b:c\nbody_length: 3\n\n\n.\n", "future . 1\n\n", "busy 2 .\n\n");
    }

    @Test
    void aBadConflictingOrExcessiveLengthBreaksTheStream() {
        assertThat(read("x\nbody_length: -1\n")).containsExactly("BadMessage");
        assertThat(read("x\nbody_length: 1\nbody-length: 2\n")).containsExactly("BadMessage");
        assertThat(read("x\nbody_length: 1001\n")).containsExactly("ObjectTooLarge");
        assertThat(read("x".repeat(70_000))).containsExactly("BadMessage");
    }

    @Property(seed = "4", tries = 2000)
    void anyStreamReadsTheSameInAnyPiecesAndWhatIsWrittenReadsBack(@ForAll long seed) {
        checkAnyBytes(new Random(seed)
                .ints(40, 0, PIECES.size())
                .mapToObj(PIECES::get)
                .collect(Collectors.joining())
                .getBytes(ISO_8859_1));
    }

    @Tag("interop")
    @FuzzTest(maxDuration = "10s")
    void soDoesWhatJazzerFinds(byte[] bytes) {
        checkAnyBytes(bytes);
    }
}
