package io.waybill.mqtt;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.avro.spool.RetainedScan;
import io.waybill.avro.spool.ScanProgress;
import io.waybill.avro.spool.Subscription;
import io.waybill.spool.rules.state.ClientSession;
import io.waybill.spool.rules.state.FilterTree;
import io.waybill.spool.rules.state.RetainedScans;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Supplies the retained messages that one subscriber has yet to get, a page at a time. Each subscription gets its own copy. */
final class RetainedMessageSource {
    private final AcceptedClient client;
    private final List<RetainedScan> scans;
    private final Deque<Held> page = new ArrayDeque<>(0);

    /** The subscriptions for which the page's first message has yet to go out. */
    private final Deque<Subscription> pending = new ArrayDeque<>(0);

    private FilterTree<RetainedScan> scansByFilter = new FilterTree<>();

    /** Where the page's scans are now, and where they will be once it is sent. It is null until a page has been read. */
    private @Nullable ScanProgress pageProgress;

    /** Counts the changes of the scans, after each of which a page is read anew. */
    private int changes;

    RetainedMessageSource(AcceptedClient client, List<RetainedScan> scans) {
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
        pending.clear();
        pageProgress = null;
    }

    /** Reads a page, or sends from it. Returns null if sending has to wait for room. */
    @Nullable
    CompletableFuture<Void> step(DeliveryBatch batch) {
        ScanProgress whole = pageProgress;
        if (whole == null) {
            return read();
        }
        String last = null;
        while (!page.isEmpty() && tryAdd(page.element(), batch)) {
            last = page.remove().getMessage().getSubject();
        }
        if (!page.isEmpty() && last == null) {
            return batch.isEmpty() ? null : batch.dispatch(0, null, null);
        }
        ScanProgress progress = page.isEmpty() ? whole : new ScanProgress(whole.getFrom(), last);
        pageProgress = page.isEmpty() ? null : new ScanProgress(last, whole.getTo());
        RetainedScans.advance(scans, progress);
        return batch.dispatch(0, progress, null);
    }

    private CompletableFuture<Void> read() {
        int before = changes;
        ReadRetained query = RetainedScans.query(scans);
        return client.server().read(query, RetainedPage.class).thenAccept(read -> {
            if (changes == before) {
                scansByFilter = new FilterTree<>();
                RetainedScans.next(scans)
                        .forEach(
                                scan -> scansByFilter.add(scan.getSubscription().getFilter(), scan));
                page.addAll(read.getMessages());
                pageProgress = new ScanProgress(query.getAfter(), read.getNext());
            }
        });
    }

    /** Returns whether all matching subscriptions got the value. A value newer than a subscription is delivered normally. */
    private boolean tryAdd(Held stored, DeliveryBatch batch) {
        if (pending.isEmpty() && !PublishReceiver.isForConnectedOnly(stored)) {
            scansByFilter.find(stored.getMessage().getSubject(), scan -> {
                if (stored.getSeq() <= scan.getThrough()
                        && !(scan.getSubscription().getNoLocal()
                                && ClientSession.isOwn(stored.getMessage(), client.id()))) {
                    pending.add(scan.getSubscription());
                }
            });
        }
        while (!pending.isEmpty() && batch.tryAdd(stored, List.of(pending.element()), true, null)) {
            pending.remove();
        }
        return pending.isEmpty();
    }
}
