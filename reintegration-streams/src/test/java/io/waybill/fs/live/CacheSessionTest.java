package io.waybill.fs.live;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.Kind;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.Grant;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryChunks;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.fs.FolderService;
import io.waybill.fs.rules.FolderRulebook;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class CacheSessionTest {
    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final FolderService filesets = new FolderService(host);
    private final SpecificRecord created = host.service(FolderRulebook.RULES).call("docs", new CreateFileset(false));
    private final PlayedCache anna = new PlayedCache("anna");
    private final PlayedCache bert = new PlayedCache("bert");

    private FilesetInfo docs() {
        return filesets.show("docs").join();
    }

    @Test
    void contentIsFetchedBeforeItsRecordIsLoggedAndOnlyIfTheSiteLacksIt() {
        assertThat(created).isEqualTo(new Done());
        Grant grant = anna.session.permit();
        anna.create(grant, 1, "one", "same text");
        anna.create(grant, 2, "two", "same text");
        assertThat(anna.fetched).hasSize(1);
        assertThat(host.chunks().get(anna.fetched.get(0))).asString(UTF_8).isEqualTo("same text");
        assertThat(docs().getFiles()).isEqualTo(2);
    }

    @Test
    void contentThatIsNotWhatTheRecordNamesLogsNothing() {
        Grant grant = anna.session.permit();
        anna.garbling = true;
        assertThatThrownBy(() -> anna.create(grant, 1, "one", "text")).isInstanceOf(RuntimeException.class);
        assertThat(docs().getRecords()).isZero();
    }

    @Test
    void theHolderIsAskedToYieldAndItsSuccessorHasTheLogBeforeItsGrant() {
        Grant first = anna.session.permit();
        anna.create(first, 1, "one", "text");
        Grant second = bert.session.permit();
        assertThat(anna.revoked).containsExactly(first.getEpoch());
        assertThat(bert.received).isEqualTo(second.getPosition()).isEqualTo(1);
        assertThatThrownBy(() -> anna.create(first, 2, "late", "text")).hasMessageStartingWith("PermitLost");
    }

    @Test
    void aFollowerIsSentEachChangeAndItsProgressIsLogged() {
        anna.create(anna.session.permit(), 1, "one", "text");
        clock.pass(Duration.ofSeconds(3));
        assertThat(bert.received).isEqualTo(1);
        assertThat(docs().getReplicas()).hasSize(2).allMatch(replica -> replica.getBehind() == 0);
    }

    @Test
    void aClosedSessionGivesThePermitBack() {
        anna.session.permit();
        assertThat(docs().getPermit()).isEqualTo("anna");
        anna.session.close();
        assertThat(docs().getPermit()).isNull();
    }

    @Test
    void aVisitorCannotWrite() {
        assertThatThrownBy(new PlayedCache(null).session::permit).hasMessageStartingWith("BadName");
    }

    /** A cache that has read the log to its end. */
    private final class PlayedCache implements CacheConnection {
        final CacheSession session;
        final MemoryChunks files = new MemoryChunks();
        final List<ChunkRef> fetched = new ArrayList<>();
        final List<Long> revoked = new ArrayList<>();
        long received;
        boolean garbling;

        PlayedCache(@Nullable String replica) {
            session = filesets.attach(Authenticator.open().identify(null).join(), "docs", replica, this);
            session.getMl(new ReadLog(0L, null));
        }

        void create(Grant grant, long number, String name, String text) {
            Inode file = new Inode(
                    number, Inodes.ROOT, name, Kind.FILE, false, 0L, files.blob(text.getBytes(UTF_8)), "", null);
            session.reintegrate(new Batch(grant.getEpoch(), number, List.of(Inodes.creation(file))));
        }

        @Override
        public long reintegrate(LogPage page) {
            received += page.getEntries().size();
            return received;
        }

        @Override
        public void revokePermit(long epoch) {
            revoked.add(epoch);
        }

        @Override
        public List<Chunk> backfetch(List<ChunkRef> chunks) {
            fetched.addAll(chunks);
            return chunks.stream()
                    .map(chunk -> garbling ? Chunks.pack(new byte[4]) : files.getPacked(chunk))
                    .toList();
        }

        @Override
        public void close() {
            throw new AssertionError("the node has hung up");
        }
    }
}
