package io.waybill.fs.live;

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
import io.waybill.eventlog.Reading;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.Gathering;
import io.waybill.eventlog.chunks.SiteDepot;
import io.waybill.eventlog.host.Host;
import io.waybill.fs.CacheLine;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.Inodes;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.stream.IntStream;

/** What a node does for one connected cache. Requests may come side by side, and each blocks. */
public final class CacheSession {
    public static final int MAX_BATCH_RECORDS = 1000;

    public static final int MAX_TROUBLES = 5;

    private static final int MAX_TROUBLE_CHARS = 400;
    private static final Duration TURN = Duration.ofMinutes(1);

    private final Attachment attachment;
    private final CacheLine line;
    private final SiteDepot depot;
    private final Host host;
    private final LogFeed feed;
    private volatile long epoch;
    private volatile boolean closed;
    private volatile boolean troubled;

    public CacheSession(Attachment attachment, CacheLine line, SiteDepot depot, Host host) {
        this.attachment = attachment;
        this.line = line;
        this.depot = depot;
        this.host = host;
        feed = new LogFeed(attachment, line, host);
    }

    public Attached describe() {
        Standing standing = attachment.read(new ReadStanding(attachment.replica()), Standing.class);
        if (!standing.getProgress().getTroubles().isEmpty()) {
            // They have outlived a node. The cache says again what still holds.
            attachment.report(new NoteTroubles(attachment.replica(), List.of()));
        }
        Fileset fileset = standing.getFileset();
        return new Attached(fileset.getStrict(), fileset.getPosition());
    }

    /** The first few are kept for people to see, while the cache is connected. */
    public void noteTroubles(List<String> troubles) {
        troubled = !troubles.isEmpty();
        attachment.report(new NoteTroubles(
                requireReplica(),
                troubles.stream()
                        .limit(MAX_TROUBLES)
                        .map(text -> text.substring(0, Math.min(text.length(), MAX_TROUBLE_CHARS)))
                        .toList()));
    }

    public LogPage getMl(ReadLog range) {
        LogPage page = attachment.read(range, LogPage.class);
        long position = page.getFileset().getPosition();
        if (!attachment.replica().isEmpty()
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
        return attachment.read(range, DirPage.class);
    }

    public List<Chunk> getFile(List<ChunkRef> chunks) {

        return depot.readPacked(chunks);
    }

    /** Waits for the holder to reintegrate, brings this cache up to date, and grants. */
    public Grant permit() {
        String replica = requireReplica();
        new Reading(0, Futures.await(attachment.report(new RequestPermit(replica)))).as(Done.class);
        Standing standing = Futures.await(attachment
                .service()
                .readUntil(
                        attachment.fileset(),
                        new ReadStanding(replica),
                        Standing.class,
                        now -> !now.getFileset().getWaiting().contains(replica),
                        TURN));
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

    /** No record is logged before all the content of the batch is durable here. After a refusal, a part may have been taken. */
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
        Gathering.run(host.timers()::nanos, () -> new Backfetch(line, depot, host.blockingExecutor()).run(contents));
        String stem = UUID.randomUUID() + ".";
        List<Call> calls = IntStream.range(0, records.size())
                .mapToObj(at -> new Call(
                        attachment.fileset(),
                        stem + at,
                        new Reintegrate(replica, batch.getEpoch(), batch.getFirst() + at, records.get(at))))
                .toList();
        return Futures.await(attachment.service().report(attachment.principal(), calls)).stream()
                .map(answer -> new Reading(0, answer).as(LogPosition.class))
                .reduce((earlier, later) -> later)
                .orElseThrow();
    }

    /** It does not block. */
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
            attachment.report(new ReleasePermit(epoch));
        }
    }

    private String requireReplica() {
        if (attachment.replica().isEmpty()) {
            throw Problem.BAD_NAME.exception("a cache that writes must name its replica in Sysid");
        }
        return attachment.replica();
    }
}
