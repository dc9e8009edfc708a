package io.waybill.intermezzo.mount;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.eventlog.testkit.ParserFuzzer;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.intermezzo.cache.ChangeSignal;
import io.waybill.intermezzo.cache.NodeAccess;
import io.waybill.intermezzo.cache.SandboxNode;
import io.waybill.intermezzo.cache.Upstream;
import io.waybill.intermezzo.catalog.CacheCatalog;
import io.waybill.intermezzo.wire.PacketConnection;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The kernel's requests, with no kernel. */
@EnabledOnOs(OS.LINUX)
class FuseCallsTest {
    private static final int MKDIR = 9;
    private static final int INTERRUPT = 36;

    @Test
    void aSignalEndsAWaitForTheNodeAndNothingIsChanged(@TempDir Path folder) throws IOException {
        CompletableFuture<Boolean> asked = new CompletableFuture<>();
        CompletableFuture<Boolean> permit = new CompletableFuture<>();
        try (CacheCatalog catalog = open(folder)) {
            FuseCalls calls = callsOn(catalog, () -> asked.complete(true) && permit.join());
            FuseDevice.Request interrupt = new FuseDevice.Request(
                    INTERRUPT, 3, 0, FuseRecords.buffer(8).putLong(0, 2));
            assertThatThrownBy(() -> calls.answer(interrupt)).hasMessage("EAGAIN");
            CompletableFuture<?> answer = CompletableFuture.runAsync(() -> calls.answer(
                    new FuseDevice.Request(MKDIR, 2, 1, FuseRecords.buffer(10).put(8, (byte) 'd'))));
            asked.join();
            assertThat(calls.answer(interrupt)).isNull();
            assertThatThrownBy(answer::join).cause().hasMessage("EINTR");
            permit.complete(true);
            assertThat(catalog.hasUnsent()).isFalse();
        }
    }

    @Test
    void damagedRequestsGetAnErrorNumberInASmallHeap() throws IOException {
        ParserFuzzer.assertSurvive(Requests.class);
    }

    private static CacheCatalog open(Path folder) throws IOException {
        CacheCatalog catalog = new CacheCatalog(folder, SandboxNode.FILESET, true, new Random(1));
        catalog.mirror().list(Inodes.ROOT);
        return catalog;
    }

    private static FuseCalls callsOn(CacheCatalog catalog, BooleanSupplier permit) throws IOException {
        NodeAccess access = new NodeAccess() {
            @Override
            public Upstream upstream() {
                throw PacketConnection.LOST.exception("offline");
            }

            @Override
            public boolean mayWrite() {
                return permit.getAsBoolean();
            }
        };
        return new FuseCalls(
                new MountVolume(new MountNamespace(catalog, access, new ChangeSignal()), new MountStore(catalog, 0)),
                Files.getFileStore(catalog.folder()),
                note -> {});
    }

    /** Each input is the body of every kind of request, about the top folder. */
    static final class Requests implements ParserFuzzer.Target {
        /** All that have a body, but for those that make a file, whose closing could read terabytes of holes. */
        private static final List<Integer> OPCODES =
                List.of(1, 4, 6, MKDIR, 10, 11, 12, 13, 14, 15, 16, 26, 28, INTERRUPT, 45);

        private final FuseCalls calls;

        Requests() throws IOException {
            Path folder = Files.createTempDirectory("cache");
            calls = callsOn(open(folder), () -> true);
            // The files that it writes to are open.
            FileOperations.delete(folder);
        }

        @Override
        public List<byte[]> samples() {
            return List.of(
                    "name\0target\0".getBytes(UTF_8),
                    FuseRecords.buffer(18)
                            .putLong(1)
                            .put("name\0next\0".getBytes(UTF_8))
                            .array(),
                    FuseRecords.buffer(88).putLong(1).putLong(0).putInt(4096).array());
        }

        @Override
        public void parse(byte[] input) {
            for (int opcode : OPCODES) {
                try {
                    calls.answer(new FuseDevice.Request(
                            opcode,
                            1,
                            1,
                            ByteBuffer.wrap(input, 0, Math.min(input.length, FuseDevice.MAX_WRITE))
                                    .order(ByteOrder.nativeOrder())));
                } catch (PosixException refused) {
                    assertThat(refused.errno().defined()).isTrue();
                }
            }
        }
    }
}
