package io.waybill.pkg.rules;

import static java.util.Objects.requireNonNull;

import io.waybill.avro.pkg.Entry;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.pkg.SiphonDequeued;
import io.waybill.avro.pkg.SiphonQueued;
import io.waybill.avro.pkg.SiphonTo;
import io.waybill.avro.pkg.Waiting;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import java.util.List;

/** Applies events to the queue of versions that the stream does not have yet. A site has a task exactly while some are for it. */
final class QueueChanges {
    private QueueChanges() {}

    /** Keeps only the newest version, and a head of an earlier instance, so that a re-create never overtakes its delete. */
    static void siphonQueued(SiphonQueued event, State state) {
        PackageTables table = new PackageTables(state);
        Entry entry = requireNonNull(table.entry(event.getName()));
        Waiting newest = new Waiting(PackageTables.current(entry), entry.getManagedBy(), entry.getContent());
        for (String site : event.getSites()) {
            if (isEmpty(site, state)) {
                state.plan("siphon " + site, state.now(), new SiphonTo(site));
            }
            Key<QueueRow> key = table.queueFor(site).and(event.getName());
            QueueRow row = state.get(key);
            Waiting head = row == null ? newest : row.getVersions().get(0);
            state.put(
                    key,
                    new QueueRow(
                            site,
                            event.getName(),
                            row == null ? state.now() : row.getSince(),
                            head.getVersion().getInstance() == entry.getInstance()
                                    ? List.of(newest)
                                    : List.of(head, newest)));
        }
    }

    static void siphonDequeued(SiphonDequeued event, State state) {
        String site = event.getResult().getSite();
        Key<QueueRow> key = new PackageTables(state).queueFor(site).and(event.getName());
        QueueRow row = state.get(key);
        if (row != null) {
            row.setVersions(row.getVersions().stream()
                    .filter(waiting ->
                            !waiting.getVersion().equals(event.getResult().getVersion()))
                    .toList());
            if (row.getVersions().isEmpty()) {
                state.delete(key);
            } else {
                state.put(key, row);
            }
        }
        if (isEmpty(site, state)) {
            state.drop("siphon " + site);
        } else {
            state.plan("siphon " + site, state.now(), new SiphonTo(site));
        }
    }

    private static boolean isEmpty(String site, State state) {
        Key<QueueRow> queue = new PackageTables(state).queueFor(site);
        return state.scan(queue, queue, 1).isEmpty();
    }
}
