package io.waybill.spool.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.OutboxReport;
import io.waybill.eventlog.host.Lineage;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;

/** Where each outbox of a restored site ended in the backup. That is noted before any node adds a message to it. */
public final class Inheritance {
    private final Lineage lineage;
    private final Executor blocking;
    private final Function<String, CompletableFuture<OutboxReport>> outboxes;
    private final boolean restored;

    public Inheritance(Lineage lineage, Executor blocking, Function<String, CompletableFuture<OutboxReport>> outboxes) {
        this.lineage = lineage;
        this.blocking = blocking;
        this.outboxes = outboxes;
        restored = lineage.origin().isPresent();
    }

    /** Zero at a site that has come from no backup. */
    public CompletableFuture<Long> lastSeq(String site) {
        if (!restored) {
            return completedFuture(0L);
        }
        String name = "inherited " + site;
        return lineage.note(name)
                .map(CompletableFuture::completedFuture)
                .orElseGet(() -> outboxes.apply(site)
                        .thenApplyAsync(
                                report -> lineage.settle(
                                        name, String.valueOf(report.getOutbox().getLastSeq())),
                                blocking))
                .thenApply(Long::valueOf);
    }
}
