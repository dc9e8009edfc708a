package io.waybill.fs.live;

import static java.util.concurrent.CompletableFuture.supplyAsync;

import io.waybill.avro.Blob;
import io.waybill.avro.Chunk;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.Done;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Modification;
import io.waybill.avro.fs.NoteTroubles;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.ReadStanding;
import io.waybill.avro.fs.Reintegrate;
import io.waybill.avro.fs.ReleasePermit;
import io.waybill.avro.fs.RequestPermit;
import io.waybill.avro.fs.Standing;
import io.waybill.avro.intermezzo.Attached;
import io.waybill.avro.intermezzo.Batch;
import io.waybill.avro.intermezzo.Grant;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Blobs;
import io.waybill.eventlog.chunks.ChunkPipeline;
import io.waybill.eventlog.chunks.PruneSafeUpload;
import io.waybill.eventlog.chunks.SiteChunkRepository;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.trees.ChunkFetcher;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/** Serves the requests of one connected synced folder or mount. Requests may arrive concurrently, and each one blocks. */
public final class CacheSession {
    public static final int MAX_BATCH_RECORDS = 1000;

    public static final int MAX_TROUBLES = 5;

    private static final int MAX_TROUBLE_CHARS = 400;
    private static final Duration PERMIT_WAIT = Duration.ofMinutes(1);

    private final FilesetAccess access;
    private final CacheConnection connection;
    private final SiteChunkRepository repository;
    private final Host host;
    private final ReplicaLogFeed feed;
    private volatile long epoch;
    private volatile boolean closed;
    private volatile boolean troubled;

    public CacheSession(FilesetAccess access, CacheConnection connection, SiteChunkRepository repository, Host host) {
        this.access = access;
        this.connection = connection;
        this.repository = repository;
        this.host = host;
        feed = new ReplicaLogFeed(access, connection, host);
    }

    public Attached describe() {
        Standing standing = access.read(new ReadStanding(access.replica()), Standing.class);
        if (!standing.getProgress().getTroubles().isEmpty()) {
            // These reports are left from a connection to a node that died. The cache repeats those that still apply.
            access.report(new NoteTroubles(access.replica(), List.of()));
        }
        Fileset fileset = standing.getFileset();
        return new Attached(fileset.getStrict(), fileset.getPosition());
    }

    /** Records the first few problems that the cache reports, for operators to see while the cache is connected. */
    public void noteTroubles(List<String> troubles) {
        troubled = !troubles.isEmpty();
        access.report(new NoteTroubles(
                requireReplica(),
                troubles.stream()
                        .limit(MAX_TROUBLES)
                        .map(text -> text.substring(0, Math.min(text.length(), MAX_TROUBLE_CHARS)))
                        .toList()));
    }

    public LogPage getMl(ReadLog range) {
        LogPage page = access.read(range, LogPage.class);
        long position = page.getFileset().getPosition();
        if (!access.replica().isEmpty()
                && range.getLaterThan() == null
                && page.getAnchor() != null
                && range.getAfter() == position) {
            feed.start(page.getFileset());
        }
        if (!page.getEntries().isEmpty() && range.getLaterThan() == null) {
            feed.noteRead(range.getAfter() + page.getEntries().size());
        }
        return page;
    }

    public DirPage getDir(ReadDir range) {
        if (range.getAfter() != null) {
            Inodes.checkName(range.getAfter().getName());
        }
        return access.read(range, DirPage.class);
    }

    public List<Chunk> getFile(List<ChunkRef> chunks) {

        return repository.readPacked(chunks);
    }

    /** Grants the write permit, after waiting for its holder to reintegrate and bringing this cache up to date. */
    public Grant permit() {
        String replica = requireReplica();
        new QueryResult(0, Futures.await(access.report(new RequestPermit(replica)))).as(Done.class);
        Standing standing = Futures.await(access.service()
                .readUntil(
                        access.fileset(),
                        new ReadStanding(replica),
                        Standing.class,
                        now -> !now.getFileset().getWaiting().contains(replica),
                        PERMIT_WAIT));
        Fileset fileset = standing.getFileset();
        if (!replica.equals(fileset.getHolder())) {
            throw FolderProblems.PERMIT_LOST.exception(
                    "the turn of %s has not come, or has passed; ask again", replica);
        }
        epoch = fileset.getEpoch();
        if (closed) {
            release();
        }
        feed.pushAll(fileset);
        return new Grant(
                fileset.getEpoch(),
                standing.getProgress().getTaken(),
                standing.getProgress().getTakenEpoch(),
                fileset.getPosition(),
                fileset.getStrict());
    }

    /** Logs a batch of the cache's changes once all its content is durable. A refused batch may be partly logged. */
    public LogPosition reintegrate(Batch batch) {
        String replica = requireReplica();
        List<Modification> records = batch.getRecords();
        if (records.isEmpty() || records.size() > MAX_BATCH_RECORDS) {
            throw Problem.TOO_LARGE.exception("a batch has 1 to %d records", MAX_BATCH_RECORDS);
        }
        records.forEach(Inodes::check);
        List<Blob> contents = records.stream()
                .map(Modification::getAfter)
                .filter(Inodes::isFile)
                .map(Inode::getContent)
                .toList();
        PruneSafeUpload.run(host.timers()::nanos, () -> backfetch(contents));
        String idPrefix = UUID.randomUUID() + ".";
        List<Call> calls = IntStream.range(0, records.size())
                .mapToObj(at -> new Call(
                        access.fileset(),
                        idPrefix + at,
                        new Reintegrate(replica, batch.getEpoch(), batch.getFirst() + at, records.get(at))))
                .toList();
        return Futures.await(access.service().report(access.principal(), calls)).stream()
                .map(answer -> new QueryResult(0, answer).as(LogPosition.class))
                .reduce((earlier, later) -> later)
                .orElseThrow();
    }

    /** Ends the session and releases its permit, without blocking. */
    public void close() {
        closed = true;
        feed.close();
        release();
        if (troubled) {
            noteTroubles(List.of());
        }
    }

    private void release() {
        if (epoch != 0) {
            access.report(new ReleasePermit(epoch));
        }
    }

    private String requireReplica() {
        if (access.replica().isEmpty()) {
            throw Problem.BAD_NAME.exception("a cache that writes must name its replica in Sysid");
        }
        return access.replica();
    }

    /** Pulls the content that this site lacks from the cache that has named it, and blocks until it is durable. */
    private void backfetch(List<Blob> contents) {
        ChunkFetcher fetcher = new ChunkFetcher(
                repository,
                host.blockingExecutor(),
                ChunkPipeline.Pace.of(connection.pace()),
                new ConcurrentHashMap<>(),
                chunks -> supplyAsync(() -> connection.backfetch(chunks), host.blockingExecutor()));
        host.await(fetcher.fetch(contents));
        // This refuses a blob whose chunks do not add up to its size.
        Blobs.forEachBatch(contents, repository, chunks -> {});
    }
}
