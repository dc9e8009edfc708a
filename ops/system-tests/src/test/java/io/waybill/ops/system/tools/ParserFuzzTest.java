package io.waybill.ops.system.tools;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Blob;
import io.waybill.avro.Kind;
import io.waybill.avro.Tree;
import io.waybill.avro.TreeEntry;
import io.waybill.avro.spool.Message;
import io.waybill.ece.internal.EceFrames;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.line.ReceivedRange;
import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.eventlog.text.Durations;
import io.waybill.eventlog.text.SettingsFile;
import io.waybill.eventlog.text.Sizes;
import io.waybill.eventlog.text.TextException;
import io.waybill.eventlog.trees.Manifest;
import io.waybill.eventlog.trees.ManifestReader;
import io.waybill.http.HttpJson;
import io.waybill.http.UserContent;
import io.waybill.hub.protocol.ImipCodec;
import io.waybill.longhaul.settings.NetworksFile;
import io.waybill.ops.system.Released;
import io.waybill.schemas.AvroCodec;
import io.waybill.schemas.MalformedException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The parsers that several modules share. Those of one connector are tested in its module. */
class ParserFuzzTest {
    @Test
    void eachRefusesDamagedInputByItsOwnExceptionInASmallHeap() throws IOException {
        ParserFuzzer.assertSurvive(
                Avro.class,
                JsonBody.class,
                Imip.class,
                Ece.class,
                Manifests.class,
                ChunkBatches.class,
                TypedFiles.class,
                TypedValues.class);
    }

    private static List<byte[]> texts(String... samples) {
        return Stream.of(samples).map(text -> text.getBytes(UTF_8)).toList();
    }

    /** Runs a parser that refuses with one of the exceptions that the node turns into an answer. */
    private static void refusing(Runnable parser) {
        try {
            parser.run();
        } catch (MalformedException | RefusedException | TextException refused) {
            assertThat(refused.getMessage()).isNotBlank();
        }
    }

    private static final String MESSAGE =
            "{\"body\": \"two crates\", \"keywords\": [\"a\", \"b\"], \"expires\": \"2030-01-31T12:00:00Z\", \"subject\": \"a/b\", \"headers\": {\"x\": \"y\"}}";

    static final class Avro implements ParserFuzzer.Target {
        private final AvroCodec codec = new AvroCodec(Message.getClassSchema());

        @Override
        public List<byte[]> samples() {
            return List.of(codec.encode(HttpJson.parse(ByteBuffer.wrap(MESSAGE.getBytes(UTF_8)), Message.class)));
        }

        @Override
        public void parse(byte[] input) {
            refusing(() -> codec.decodeUntrusted(input, 0));
        }
    }

    static final class JsonBody implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return texts(MESSAGE);
        }

        @Override
        public void parse(byte[] input) {
            refusing(() -> HttpJson.parse(ByteBuffer.wrap(input), Message.class));
        }
    }

    static final class Imip implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() throws IOException {
            return List.of(Released.FORMAT_1.recorded("imip.sent"), Released.FORMAT_1.recorded("imip.answered"));
        }

        @Override
        public void parse(byte[] input) {
            ImipCodec codec = new ImipCodec(16 << 20);
            ByteBuffer rest = ByteBuffer.wrap(input);
            try {
                while (codec.next(rest) != null) {
                    assertThat(codec.bufferedBytes()).isLessThanOrEqualTo(input.length);
                }
            } catch (ImipCodec.BrokenStreamException refused) {
                assertThat(refused.error.get("message")).isNotBlank();
            }
        }
    }

    static final class Ece implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() throws IOException {
            return texts((new String(Released.FORMAT_1.recorded("ece.sent"), UTF_8)
                            + new String(Released.FORMAT_1.recorded("ece.answered"), UTF_8))
                    .split("\n", -1));
        }

        @Override
        public void parse(byte[] input) {
            refusing(() -> EceFrames.decode(input));
        }
    }

    static final class Manifests implements ParserFuzzer.Target {
        private final Manifest manifest = Manifest.of(List.of(
                new TreeEntry("a", Kind.FOLDER, false, Blobs.empty(), "", 0055),
                new TreeEntry("a/file", Kind.FILE, true, new Blob(1L, 0, List.of(Chunks.refOf(new byte[1]))), "", 0),
                new TreeEntry("link", Kind.LINK, false, Blobs.empty(), "a", 0)));
        private final Tree tree = manifest.store((name, chunk, offset) -> {});

        @Override
        public List<byte[]> samples() {
            return List.of(manifest.encode());
        }

        @Override
        public void parse(byte[] input) {
            refusing(() -> ManifestReader.verify(tree, new ByteArrayInputStream(input), entry -> {}));
        }
    }

    static final class ChunkBatches implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return List.of(RemoteChunkRepository.pack(List.of(new byte[5000], new byte[] {1, 2, 3})));
        }

        @Override
        public void parse(byte[] input) {
            refusing(() -> RemoteChunkRepository.unpack(input));
        }
    }

    static final class TypedFiles implements ParserFuzzer.Target {
        private final Path file = Path.of("target", "fuzzed-" + UUID.randomUUID());

        @Override
        public List<byte[]> samples() {
            return texts(
                    "\uFEFF7423\r\nnorway N:thor.example/0 A:192.0.2.7/1800 0 # two\nship 0",
                    "port = 7420\ndata = \"a # b\"\n");
        }

        @Override
        public void parse(byte[] input) throws IOException {
            Files.write(file, input);
            try {
                refusing(() -> NetworksFile.read(file));
                refusing(() -> SettingsFile.read(file));
            } finally {
                Files.delete(file);
            }
        }
    }

    static final class TypedValues implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            return texts("1h30m", "PT30M", "1.5GiB", "[::1]:7420", "1.2." + "ab".repeat(16), "/a%20b/%c3%a5");
        }

        @Override
        public void parse(byte[] input) {
            String text = new String(input, UTF_8);
            Durations.parse(text).ifPresent(time -> assertThat(text).isNotBlank());
            Sizes.parse(text).ifPresent(size -> assertThat(size).isNotNegative());
            Endpoint.parse(text).ifPresent(address -> assertThat(address.port()).isBetween(0, Endpoint.MAX_PORT));
            ReceivedRange.parse(text).ifPresent(kept -> assertThat(kept.bytes()).isNotNegative());
            // The server has refused a longer request line before this sees it.
            refusing(() -> UserContent.segments(text.substring(0, Math.min(text.length(), 16 * 1024))));
        }
    }
}
