package io.waybill.mqtt;

import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.ReadRetained;
import io.waybill.avro.spool.RetainedPage;
import io.waybill.avro.spool.RetainedScan;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The retained messages that one subscriber has yet to get, a page at a time. */
final class RetainedSource {
    private final Client client;
    private final Deque<RetainedScan> scans;
    private final Deque<Held> page = new ArrayDeque<>(0);

    /** Where the first scan stands once its page is empty. Null until that has been read. */
    private @Nullable RetainedScan afterPage;

    RetainedSource(Client client, List<RetainedScan> scans) {
        this.client = client;
        this.scans = new ArrayDeque<>(scans);
    }

    boolean isEmpty() {
        return scans.isEmpty();
    }

    void add(RetainedScan scan) {
        remove(scan.getSubscription().getFilter());
        scans.add(scan);
    }

    void remove(String filter) {
        if (!scans.isEmpty() && scans.element().getSubscription().getFilter().equals(filter)) {
            page.clear();
            afterPage = null;
        }
        scans.removeIf(scan -> scan.getSubscription().getFilter().equals(filter));
    }

    /** Reads a page, or sends from it. Null if that has to wait for room. */
    @Nullable
    CompletableFuture<Void> step(DeliveryBatch batch) {
        RetainedScan scan = scans.element();
        RetainedScan reached = afterPage;
        if (reached == null) {
            return client.server()
                    .read(new ReadRetained(scan), RetainedPage.class)
                    .thenAccept(read -> {
                        if (scan.equals(scans.peek())) {
                            page.addAll(read.getMessages());
                            afterPage = at(scan, read.getNext());
                        }
                    });
        }
        String last = null;
        while (!page.isEmpty() && batch.offer(page.element(), List.of(scan.getSubscription()), true, null)) {
            last = page.remove().getMessage().getSubject();
        }
        if (!page.isEmpty()) {
            return last == null ? null : batch.dispatch(0, at(scan, last), null);
        }
        afterPage = null;
        scans.remove();
        if (reached.getAfter() != null) {
            scans.addFirst(reached);
        }
        return batch.dispatch(0, reached, null);
    }

    private static RetainedScan at(RetainedScan scan, @Nullable String after) {
        return new RetainedScan(scan.getSubscription(), scan.getThrough(), after);
    }
}
