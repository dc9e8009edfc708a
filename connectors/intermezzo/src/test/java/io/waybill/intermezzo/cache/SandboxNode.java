package io.waybill.intermezzo.cache;

import io.waybill.avro.Blob;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.ReadStanding;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.Standing;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.Grant;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.eventlog.chunks.ChunkSource;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.chunks.RemoteChunkRepository;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.fs.rules.FolderRulebook;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.apache.avro.specific.SpecificRecord;

/** A fileset under the real rules, with no sockets and no threads, so that a test decides what happens when. */
public final class SandboxNode {
    public static final String FILESET = "docs";

    private final PartitionSandbox sandbox = new PartitionSandbox(FolderRulebook.RULES);
    private final Map<ChunkRef, byte[]> chunks = new HashMap<>();
    private long fetchedBytes;
    private long servedBytes;
    private boolean full;

    public SandboxNode() {
        sandbox.submit(FILESET, new CreateFileset(false));
    }

    /** While its disk is full, it takes only what the rulebook declares for that. */
    public void setFull(boolean full) {
        this.full = full;
    }

    public PartitionSandbox sandbox() {
        return sandbox;
    }

    /** How much content it has backfetched. */
    public long fetchedBytes() {
        return fetchedBytes;
    }

    public long servedBytes() {
        return servedBytes;
    }

    /** The log, as an operation and a path for each entry. */
    public List<String> log() {
        return query(new ReadHistory("", 0L), History.class).getRecords().stream()
                .map(item -> item.getOperation() + " " + item.getPath())
                .toList();
    }

    public List<ConflictInfo> conflicts() {
        return query(new ListConflicts(null), ConflictList.class).getConflicts();
    }

    /** A new connection. The hook hears the name of each step before it is taken, and may throw or change files. */
    public Upstream connect(String replica, Consumer<String> hook) {
        return new Upstream() {
            @Override
            public Grant permit() {
                hook.accept("permit");
                sandbox.submit(FILESET, new RequestPermit(replica));
                sandbox.moveClock(Duration.ofSeconds(5));
                sandbox.fireTimer();
                Standing now = query(new ReadStanding(replica), Standing.class);
                return new Grant(
                        now.getFileset().getEpoch(),
                        now.getProgress().getTaken(),
                        now.getProgress().getTakenEpoch(),
                        now.getFileset().getPosition(),
                        false);
            }

            @Override
            public long reintegrate(Batch batch, ChunkSource backfetch) {
                batch.getRecords().forEach(Inodes::check);
                if (full
                        && !batch.getRecords().stream()
                                .allMatch(
                                        record -> FolderRulebook.RULES.roomFor(new Reintegrate(replica, 0L, 0L, record))
                                                == Rulebook.Room.END_OF_RESERVE)) {
                    throw Problem.DISK_FULL.exception("the node's disk is full");
                }
                backfetch(batch, backfetch, hook);
                long position = 0;
                long number = batch.getFirst();
                for (Modification record : batch.getRecords()) {
                    hook.accept("record");
                    position = new QueryResult(
                                    0,
                                    sandbox.submit(
                                            FILESET, new Reintegrate(replica, batch.getEpoch(), number++, record)))
                            .as(LogPosition.class)
                            .getPosition();
                }
                hook.accept("reply");
                return position;
            }

            @Override
            public LogPage getMl(ReadLog range) {
                hook.accept("getMl");
                return query(range, LogPage.class);
            }

            @Override
            public DirPage getDir(ReadDir range) {
                hook.accept("getDir");
                return query(range, DirPage.class);
            }

            @Override
            public List<byte[]> read(List<ChunkRef> wanted) {
                hook.accept("getFile");
                servedBytes += Chunks.totalBytes(wanted);
                return wanted.stream().map(chunks::get).toList();
            }
        };
    }

    private void backfetch(Batch batch, ChunkSource cache, Consumer<String> hook) {
        List<Blob> contents = batch.getRecords().stream()
                .map(Modification::getAfter)
                .filter(Inodes::isFile)
                .map(Inode::getContent)
                .toList();
        Blobs.forEachBatch(contents, wanted -> wanted.stream().map(chunks::get).toList(), named -> {
            for (List<ChunkRef> some : Lists.slices(
                    named.stream()
                            .distinct()
                            .filter(name -> !chunks.containsKey(name))
                            .toList(),
                    ChunkRepository.BATCH_CHUNKS,
                    ChunkRepository.BATCH_BYTES,
                    ChunkRef::getSize)) {
                hook.accept("backfetch");
                RemoteChunkRepository.checked(cache.read(some), some)
                        .forEach(chunk -> chunks.put(Chunks.refOf(chunk), chunk));
                fetchedBytes += Chunks.totalBytes(some);
            }
        });
    }

    private <R extends SpecificRecord> R query(SpecificRecord query, Class<R> type) {
        return new QueryResult(0, sandbox.read(FILESET, query)).as(type);
    }
}
