package io.waybill.fs.rules;

import static io.waybill.fs.rules.state.FolderTables.GRAVES;
import static io.waybill.fs.rules.state.FolderTables.MERGERS;
import static io.waybill.fs.rules.state.FolderTables.row;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.GravesSwept;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.Merged;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.state.FolderTables;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import org.apache.avro.specific.SpecificRecord;

/**
 * Frees the graves (tombstones) of deleted folders and the rows of merged inodes once the history is forgotten past
 * them. They serve only replicas that have not heard of the change, and such a replica then starts from the present
 * tree.
 */
final class GraveRules {
    private static final int PAGE_ROWS = 500;

    private GraveRules() {}

    static GravesSwept sweep(long from, Fileset fileset, View view) {
        List<List<Long>> pages =
                List.of(page(GRAVES, Inode::getId, from, view), page(MERGERS, Merged::getId, from, view));
        // A row without a position was written before stamps were kept, so it is no younger than their start.
        LogPosition latest = requireNonNullElse(
                view.get(FolderTables.STAMPING.and(view.key())), new LogPosition(fileset.getPosition()));
        return new GravesSwept(
                pages.stream()
                        .flatMap(List::stream)
                        .distinct()
                        .filter(id -> requireNonNullElse(view.get(row(FolderTables.GRAVE_POSITIONS, view, id)), latest)
                                        .getPosition()
                                <= fileset.getForgotten())
                        .toList(),
                pages.stream()
                        .filter(ids -> ids.size() == PAGE_ROWS)
                        .map(ids -> ids.get(PAGE_ROWS - 1))
                        .min(Comparator.naturalOrder())
                        .orElse(null));
    }

    private static <V extends SpecificRecord> List<Long> page(
            Key<V> table, Function<V, Long> id, long from, View view) {
        return view.scan(table.and(view.key()), row(table, view, from), PAGE_ROWS).stream()
                .map(id)
                .toList();
    }
}
