package io.waybill.spool;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Paging;
import io.waybill.eventlog.Service;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.eventlog.sites.SiteNames;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** The spool service, as connectors see it. Commands go through {@link #service()}. No method blocks. */
public final class Spools {
    public static final Paging<SpoolList, SpoolInfo> SPOOLS = new Paging<>(
            SpoolList.class,
            SpoolList::getSpools,
            SpoolList::getNext,
            SpoolInfo::getName,
            Names::compare,
            SpoolList::new);

    /** How long {@link #show} waits for a large discard's counts to settle. */
    private static final Duration SWEEP_PATIENCE = Duration.ofSeconds(10);

    private final Engine engine;
    private final Service service;
    private final Outboxes outboxes;
    private final int maxMessageBytes;

    public Spools(Engine engine, SiteNames sites, int maxMessageBytes) {
        this.engine = engine;
        this.maxMessageBytes = maxMessageBytes;
        SpoolAdmission admission = new SpoolAdmission(engine.chunks(), sites, maxMessageBytes);
        service = engine.add(SpoolRulebook.RULES, admission, List.of());
        outboxes = new Outboxes(service, admission);
    }

    public Outboxes outboxes() {
        return outboxes;
    }

    public Service service() {
        return service;
    }

    public int maxMessageBytes() {
        return maxMessageBytes;
    }

    public Instant now() {
        return engine.clock().instant();
    }

    public CompletableFuture<SpoolInfo> show(String spool) {
        return service.readUntil(spool, new ShowSpool(), SpoolInfo.class, info -> !info.getSweeping(), SWEEP_PATIENCE);
    }

    /** Up to {@code limit} spools whose names come after {@code after}, which is empty for the first page. */
    public CompletableFuture<SpoolList> list(String after, int limit) {
        return service.readAll(new ListSpools(after.isEmpty() ? after : Names.check("after", after), limit + 1))
                .thenApply(readings -> SPOOLS.merge(readings, limit));
    }

    /** Tells a message's status, once that is no longer {@code SPOOLED} or the wait is over. */
    public CompletableFuture<MessageStatus> inquire(String spool, long seq, Duration wait) {
        return service.readUntil(
                spool, new Inquire(seq), MessageStatus.class, status -> status.getStatus() != Fate.SPOOLED, wait);
    }

    public CompletableFuture<SearchPage> search(String spool, SearchSpool search) {
        return service.read(
                spool, new SearchSpool(SpoolAdmission.check(search.getPattern()), search.getAfter()), SearchPage.class);
    }

    public Replay replay(String spool, ReplayRequest request) {
        return new Replay(service, spool, request);
    }

    /** One piece of a large body. */
    public CompletableFuture<byte[]> chunk(ChunkRef chunk) {
        return CompletableFuture.supplyAsync(() -> engine.chunks().get(chunk), engine.blockingExecutor());
    }
}
