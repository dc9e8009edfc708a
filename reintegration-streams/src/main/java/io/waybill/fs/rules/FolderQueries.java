package io.waybill.fs.rules;

import static io.waybill.fs.rules.state.FolderTables.CONFLICTS;
import static io.waybill.fs.rules.state.FolderTables.ENTRIES;
import static io.waybill.fs.rules.state.FolderTables.FILESETS;
import static io.waybill.fs.rules.state.FolderTables.REPLICAS;
import static io.waybill.fs.rules.state.FolderTables.entriesAfter;
import static io.waybill.fs.rules.state.FolderTables.entry;
import static io.waybill.fs.rules.state.FolderTables.entryKey;
import static io.waybill.fs.rules.state.FolderTables.fileset;
import static io.waybill.fs.rules.state.FolderTables.positionAt;
import static io.waybill.fs.rules.state.FolderTables.progress;
import static io.waybill.fs.rules.state.FolderTables.row;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.ConflictInfo;
import io.waybill.avro.fs.ConflictList;
import io.waybill.avro.fs.DirPage;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.FilesetList;
import io.waybill.avro.fs.History;
import io.waybill.avro.fs.HistoryItem;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.ListConflicts;
import io.waybill.avro.fs.ListFilesets;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.LogPage;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.ReadDir;
import io.waybill.avro.fs.ReadHistory;
import io.waybill.avro.fs.ReadLog;
import io.waybill.avro.fs.ReplicaInfo;
import io.waybill.avro.fs.ReplicaProgress;
import io.waybill.avro.fs.Slot;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.View;
import io.waybill.eventlog.trees.TreePaths;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import io.waybill.fs.rules.state.TreeDraft;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Answers queries about filesets. A page of 200 entries stays under 4 MiB however long its names and paths are. */
public final class FolderQueries {
    public static final int PAGE_FILESETS = 100;

    private static final int PAGE_ENTRIES = 200;
    private static final int PAGE_INODES = 500;
    private static final int SHOWN_REPLICAS = 100;
    private static final int SEARCHED_ROWS = 5000;

    private FolderQueries() {}

    static FilesetInfo describe(Fileset fileset, View view) {
        Key<ReplicaProgress> replicas = REPLICAS.and(fileset.getName());
        return new FilesetInfo(
                fileset.getName(),
                fileset.getStrict(),
                fileset.getFiles(),
                fileset.getBytes(),
                fileset.getConflicts(),
                fileset.getPosition(),
                fileset.getHolder(),
                view.scan(replicas, replicas, SEARCHED_ROWS).stream()
                        .sorted(Comparator.comparing(ReplicaProgress::getHeard).reversed())
                        .limit(SHOWN_REPLICAS)
                        .map(progress -> new ReplicaInfo(
                                progress.getReplica(),
                                progress.getTaken(),
                                progress.getReceived(),
                                fileset.getPosition() - progress.getReceived(),
                                progress.getHeard(),
                                progress.getTroubles()))
                        .toList());
    }

    static FilesetList list(ListFilesets query, View view) {
        List<Fileset> found = view.scan(FILESETS, FILESETS.and(query.getAfter()).next(), PAGE_FILESETS);
        return new FilesetList(
                found.stream().map(fileset -> describe(fileset, view)).toList(),
                next(found, PAGE_FILESETS, Fileset::getName));
    }

    static SpecificRecord log(ReadLog query, Fileset fileset, View view) {
        Instant time = query.getLaterThan();
        if (time != null && fileset.getForgotten() > 0 && time.isBefore(fileset.getHorizon())) {
            return FolderProblems.tooEarly(fileset);
        }
        long after = time == null ? query.getAfter() : positionAt(time, fileset, view);
        if (after < fileset.getForgotten() || after > fileset.getPosition()) {
            return new LogPage(fileset, null, List.of());
        }
        return new LogPage(fileset, timeOf(after, fileset, view), entriesAfter(after, PAGE_ENTRIES, view));
    }

    static DirPage dir(ReadDir query, Fileset fileset, View view) {
        Key<Inode> prefix = query.getFolder() == null ? ENTRIES.and(view.key()) : row(ENTRIES, view, query.getFolder());
        Slot after = query.getAfter();
        Key<Inode> from = after == null
                ? prefix
                : entryKey(view, requireNonNullElse(query.getFolder(), after.getParent()), after.getName())
                        .next();
        List<Inode> found = view.scan(prefix, from, PAGE_INODES);
        return new DirPage(
                fileset.getCreated(),
                fileset.getPosition(),
                timeOf(fileset.getPosition(), fileset, view),
                found,
                next(found, PAGE_INODES, Inodes::slotOf));
    }

    /** Lists the changes at or below a path, and those of the inode that is or was last there, under all its names. */
    static History history(ReadHistory query, Fileset fileset, View view) {
        int limit = query.getPath().isEmpty() ? PAGE_ENTRIES : 5 * PAGE_ENTRIES;
        List<LogEntry> found = entriesAfter(Math.max(query.getAfter(), fileset.getForgotten()), limit, view);
        TreeDraft tree = new TreeDraft(view);
        Optional<Long> subject = subjectAt(query.getPath(), fileset, tree, view);
        return new History(
                found.stream()
                        .filter(entry -> paths(entry).anyMatch(path -> TreePaths.isWithin(path, query.getPath()))
                                || subject.filter(id -> idOf(entry) == id || tree.mayBeWithin(idOf(entry), id))
                                        .isPresent())
                        .map(FolderQueries::describe)
                        .toList(),
                next(found, limit, entry -> String.valueOf(entry.getPosition())));
    }

    static ConflictList conflicts(ListConflicts query, View view) {
        Key<Conflict> all = CONFLICTS.and(view.key());
        List<Conflict> found = view.scan(
                all, query.getAfter() == null ? all : all.and(query.getAfter()).next(), PAGE_ENTRIES);
        TreeDraft tree = new TreeDraft(view);
        return new ConflictList(
                found.stream().map(conflict -> describe(conflict, tree)).toList(),
                next(found, PAGE_ENTRIES, conflict -> String.valueOf(conflict.getSubject())));
    }

    /** Finds the inode that is or was last at a path. Only the latest log entries are searched for one that has left. */
    private static Optional<Long> subjectAt(String path, Fileset fileset, TreeDraft tree, View view) {
        return path.isEmpty()
                ? Optional.empty()
                : Optional.ofNullable(tree.find(path))
                        .map(Inode::getId)
                        .or(() -> entriesAfter(
                                        Math.max(fileset.getForgotten(), fileset.getPosition() - SEARCHED_ROWS),
                                        SEARCHED_ROWS,
                                        view)
                                .stream()
                                .filter(entry -> paths(entry).anyMatch(path::equals))
                                .reduce((earlier, later) -> later)
                                .map(FolderQueries::idOf));
    }

    private static Stream<String> paths(LogEntry entry) {
        return Stream.concat(
                Stream.of(entry.getChange().getPath()),
                Stream.ofNullable(entry.getChange().getFrom()));
    }

    private static long idOf(LogEntry entry) {
        return Inodes.idOf(entry.getChange().getModification());
    }

    private static ConflictInfo describe(Conflict conflict, TreeDraft tree) {
        Inode subject = requireNonNull(tree.inode(conflict.getSubject()));
        Inode winner = requireNonNullElse(tree.inode(conflict.getWinner()), subject);
        Slot other = conflict.getSubject() != conflict.getWinner() ? Inodes.slotOf(subject) : conflict.getWanted();
        return new ConflictInfo(
                tree.pathOf(winner),
                conflict.getKind().name().toLowerCase(Locale.ROOT).replace('_', '/'),
                other == null ? null : tree.pathOf(other.getParent(), other.getName()),
                conflict.getReplica(),
                conflict.getTime());
    }

    private static HistoryItem describe(LogEntry entry) {
        Modified change = entry.getChange();
        Inode after = change.getModification().getAfter();
        return new HistoryItem(
                entry.getPosition(),
                entry.getTime(),
                change.getReplica(),
                change.getModification().getOperation().name().toLowerCase(Locale.ROOT),
                change.getPath(),
                change.getFrom(),
                Inodes.isFile(after) ? after.getContent().getSize() : null);
    }

    private static Instant timeOf(long position, Fileset fileset, View view) {
        return position == fileset.getForgotten()
                ? fileset.getHorizon()
                : entry(view, position).getTime();
    }

    private static <T, C> @Nullable C next(List<T> page, int limit, Function<T, C> cursor) {
        return page.size() < limit ? null : cursor.apply(page.get(limit - 1));
    }
}
