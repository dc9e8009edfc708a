package io.waybill.fs.rules.dav;

import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.PastName;
import io.waybill.avro.fs.PastPage;
import io.waybill.avro.fs.ReadPast;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.TreeDraft;
import java.util.List;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Reconstructs one page of a folder's names as they were at a past time. The first log entry since then that touches a
 * name shows what the name stood for, and a name that no entry touches is as it is now. The cost is a scan of that much
 * of the log, and the memory of one page.
 */
public final class PastFolderListing {
    static final int PAGE_NAMES = 1000;
    static final int SEARCHED_ENTRIES = 2500;

    private final NavigableMap<String, PastName> lowest = new TreeMap<>(Names::compare);

    /** Adds a name, unless it is known already: the first report of a name is the one closest to the past time. */
    public void add(PastName name) {
        lowest.putIfAbsent(name.getName(), name);
        if (lowest.size() > PAGE_NAMES) {
            lowest.pollLastEntry();
        }
    }

    public List<Inode> inodes() {
        return lowest.values().stream()
                .map(PastName::getInode)
                .filter(Objects::nonNull)
                .toList();
    }

    /** Returns the name after which the next page starts, or null if this page is the last. */
    public @Nullable String next() {
        return lowest.size() < PAGE_NAMES ? null : lowest.lastKey();
    }

    static SpecificRecord read(ReadPast query, Fileset fileset, View view) {
        long from =
                query.getResume() != null ? query.getResume() : FolderTables.positionAt(query.getTime(), fileset, view);
        if (query.getTime().isBefore(fileset.getHorizon()) || from < fileset.getForgotten()) {
            return FolderProblems.tooEarly(fileset);
        }
        PastFolderListing found = new PastFolderListing();
        for (LogEntry entry : FolderTables.entriesAfter(from, SEARCHED_ENTRIES, view)) {
            Inode before = entry.getChange().getModification().getBefore();
            Inode after = entry.getChange().getModification().getAfter();
            if (isAsked(before, query)) {
                found.add(new PastName(before.getName(), before));
            }
            if (isAsked(after, query)) {
                found.add(new PastName(after.getName(), null));
            }
        }
        boolean last = from + SEARCHED_ENTRIES >= fileset.getPosition();
        if (last) {
            present(query, view).forEach(inode -> found.add(new PastName(inode.getName(), inode)));
        }
        return new PastPage(List.copyOf(found.lowest.values()), last ? null : from + SEARCHED_ENTRIES);
    }

    private static boolean isAsked(@Nullable Inode inode, ReadPast query) {
        return inode != null
                && inode.getParent() == query.getFolder()
                && (query.getNames().isEmpty()
                        ? Names.compare(inode.getName(), query.getAfter()) > 0
                        : query.getNames().contains(inode.getName()));
    }

    private static Stream<Inode> present(ReadPast query, View view) {
        TreeDraft tree = new TreeDraft(view);
        return query.getNames().isEmpty()
                ? FolderTables.members(view, query.getFolder(), query.getAfter(), PAGE_NAMES).stream()
                : query.getNames().stream().flatMap(name -> Stream.ofNullable(tree.child(query.getFolder(), name)));
    }
}
