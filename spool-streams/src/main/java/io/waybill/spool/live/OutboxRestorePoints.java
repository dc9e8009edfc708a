package io.waybill.spool.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.OutboxReport;
import io.waybill.eventlog.host.Lineage;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;

/** Records each outbox's last number in the backup that the site was restored from, before any node adds a message to it. */
public final class OutboxRestorePoints {
    private final Lineage lineage;
    private final Executor blocking;
    private final Function<String, CompletableFuture<OutboxReport>> outboxes;
    private final boolean restored;

    public OutboxRestorePoints(
            Lineage lineage, Executor blocking, Function<String, CompletableFuture<OutboxReport>> outboxes) {
        this.lineage = lineage;
        this.blocking = blocking;
        this.outboxes = outboxes;
        restored = lineage.origin().isPresent();
    }

    /** Returns the last number that the outbox for that site had in the backup, or zero if this site was not restored. */
    public CompletableFuture<Long> lastSeq(String site) {
        if (!restored) {
            return completedFuture(0L);
        }
        String name = "inherited " + site;
        return lineage.findNote(name)
                .map(CompletableFuture::completedFuture)
                .orElseGet(() -> outboxes.apply(site)
                        .thenApplyAsync(
                                report -> lineage.proposeNote(
                                        name, String.valueOf(report.getOutbox().getLastSeq())),
                                blocking))
                .thenApply(Long::valueOf);
    }
}
