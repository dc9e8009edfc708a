package io.waybill.mqtt;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.avro.spool.ScanProgress;
import io.waybill.avro.spool.Subscription;
import io.waybill.spool.rules.sessions.ClientSession;
import io.waybill.spool.rules.sessions.FilterTree;
import io.waybill.spool.rules.sessions.RetainedScans;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The retained messages that one subscriber has yet to get, a page at a time. Each subscription gets its own copy. */
final class RetainedSource {
    private final Client client;
    private final List<RetainedScan> scans;
    private final Deque<Held> page = new ArrayDeque<>(0);

    /** The subscriptions for which the page's first message has yet to go out. */
    private final Deque<Subscription> owed = new ArrayDeque<>(0);

    private FilterTree<RetainedScan> reading = new FilterTree<>();

    /** Where the page's scans stand, and where they will once it is empty. Null until a page has been read. */
    private @Nullable ScanProgress rest;

    /** Counts the changes of the scans, after each of which a page is read anew. */
    private int changes;

    RetainedSource(Client client, List<RetainedScan> scans) {
        this.client = client;
        this.scans = new ArrayList<>(scans);
    }

    boolean isEmpty() {
        return scans.isEmpty();
    }

    void add(RetainedScan scan) {
        remove(scan.getSubscription().getFilter());
        scans.add(scan);
    }

    void remove(String filter) {
        scans.removeIf(scan -> scan.getSubscription().getFilter().equals(filter));
        changes++;
        page.clear();
        owed.clear();
        rest = null;
    }

    /** Reads a page, or sends from it. Null if that has to wait for room. */
    @Nullable
    CompletableFuture<Void> step(DeliveryBatch batch) {
        ScanProgress whole = rest;
        if (whole == null) {
            return read();
        }
        String last = null;
        while (!page.isEmpty() && offer(page.element(), batch)) {
            last = page.remove().getMessage().getSubject();
        }
        if (!page.isEmpty() && last == null) {
            return batch.isEmpty() ? null : batch.dispatch(0, null, null);
        }
        ScanProgress progress = page.isEmpty() ? whole : new ScanProgress(whole.getFrom(), last);
        rest = page.isEmpty() ? null : new ScanProgress(last, whole.getTo());
        RetainedScans.advance(scans, progress);
        return batch.dispatch(0, progress, null);
    }

    private CompletableFuture<Void> read() {
        int before = changes;
        ReadRetained query = RetainedScans.query(scans);
        return client.server().read(query, RetainedPage.class).thenAccept(read -> {
            if (changes == before) {
                reading = new FilterTree<>();
                RetainedScans.next(scans)
                        .forEach(scan -> reading.add(scan.getSubscription().getFilter(), scan));
                page.addAll(read.getMessages());
                rest = new ScanProgress(query.getAfter(), read.getNext());
            }
        });
    }

    /** Returns whether all of its subscriptions have had it. A value that is newer than a subscription comes as any message. */
    private boolean offer(Held held, DeliveryBatch batch) {
        if (owed.isEmpty() && !Inflow.isFleeting(held)) {
            reading.find(held.getMessage().getSubject(), scan -> {
                if (held.getSeq() <= scan.getThrough()
                        && !(scan.getSubscription().getNoLocal()
                                && ClientSession.isOwn(held.getMessage(), client.id()))) {
                    owed.add(scan.getSubscription());
                }
            });
        }
        while (!owed.isEmpty() && batch.offer(held, List.of(owed.element()), true, null)) {
            owed.remove();
        }
        return owed.isEmpty();
    }
}
