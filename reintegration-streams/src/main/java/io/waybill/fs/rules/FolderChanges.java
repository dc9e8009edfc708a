package io.waybill.fs.rules;

import static io.waybill.fs.rules.state.FolderTables.CONFLICTS;
import static io.waybill.fs.rules.state.FolderTables.CONFLICTS_BY_WINNER;
import static io.waybill.fs.rules.state.FolderTables.FILESETS;
import static io.waybill.fs.rules.state.FolderTables.GRAVES;
import static io.waybill.fs.rules.state.FolderTables.LOG;
import static io.waybill.fs.rules.state.FolderTables.MERGERS;
import static io.waybill.fs.rules.state.FolderTables.REPLICAS;
import static io.waybill.fs.rules.state.FolderTables.SLOTS;
import static io.waybill.fs.rules.state.FolderTables.entry;
import static io.waybill.fs.rules.state.FolderTables.entryKey;
import static io.waybill.fs.rules.state.FolderTables.fileset;
import static io.waybill.fs.rules.state.FolderTables.progress;
import static io.waybill.fs.rules.state.FolderTables.row;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.fs.Conflict;
import io.waybill.avro.fs.ConflictClosed;
import io.waybill.avro.fs.ConflictFound;
import io.waybill.avro.fs.ExpirePermit;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.FilesetConfigured;
import io.waybill.avro.fs.FilesetCreated;
import io.waybill.avro.fs.FilesetRemoved;
import io.waybill.avro.fs.GravesSwept;
import io.waybill.avro.fs.HistoryForgotten;
import io.waybill.avro.fs.Inode;
import io.waybill.avro.fs.LogEntry;
import io.waybill.avro.fs.LogPosition;
import io.waybill.avro.fs.LogSwept;
import io.waybill.avro.fs.Merged;
import io.waybill.avro.fs.Modified;
import io.waybill.avro.fs.PermitExtended;
import io.waybill.avro.fs.PermitGranted;
import io.waybill.avro.fs.PermitRequested;
import io.waybill.avro.fs.ProgressNoted;
import io.waybill.avro.fs.RecordTaken;
import io.waybill.avro.fs.ReplicaProgress;
import io.waybill.avro.fs.SweepGraves;
import io.waybill.avro.fs.SweepLog;
import io.waybill.avro.fs.TroublesNoted;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import io.waybill.fs.rules.dav.DavChanges;
import io.waybill.fs.rules.state.ChangeStamps;
import io.waybill.fs.rules.state.FolderTables;
import io.waybill.fs.rules.state.Inodes;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** Applies each event of the folder service to a fileset's rows. */
final class FolderChanges {
    private static final String EXPIRY = "permit";
    private static final String SWEEP = "sweep";
    private static final String GRAVE_SWEEP = "graves";

    private FolderChanges() {}

    static void filesetCreated(FilesetCreated event, State state) {
        FilesetRemoved predecessor = state.get(FolderTables.REMOVALS.and(state.key()));
        state.put(
                FILESETS.and(state.key()),
                new Fileset(
                        state.key(),
                        state.now(),
                        event.getStrict(),
                        0L,
                        0L,
                        0L,
                        0L,
                        0L,
                        state.now(),
                        0L,
                        null,
                        0L,
                        List.of(),
                        predecessor == null ? null : predecessor.getCreated()));
    }

    static void filesetRemoved(FilesetRemoved event, State state) {
        state.drop(EXPIRY);
        state.drop(SWEEP);
        state.drop(GRAVE_SWEEP);
        state.drop(DavChanges.REVIEW);
        state.put(FolderTables.REMOVALS.and(state.key()), event);
        IncrementalDeletion.start(
                state,
                IncrementalDeletion.WHOLE_KEY,
                FolderTables.FILESET_TABLES.stream()
                        .<Key<?>>map(table -> table.and(state.key()))
                        .toList());
    }

    static void filesetConfigured(FilesetConfigured event, State state) {
        change(state, fileset -> fileset.setStrict(event.getStrict()));
    }

    static void modified(Modified event, State state) {
        Inode before = event.getModification().getBefore();
        Inode after = event.getModification().getAfter();
        long id = Inodes.idOf(event.getModification());
        if (before != null) {
            state.delete(entryKey(state, before.getParent(), before.getName()));
        }
        if (after != null) {
            state.put(entryKey(state, after.getParent(), after.getName()), after);
            state.put(row(SLOTS, state, id), Inodes.slotOf(after));
        } else {
            state.delete(row(SLOTS, state, id));
        }
        switch (event.getModification().getOperation()) {
            case RMDIR -> state.put(row(GRAVES, state, id), requireNonNull(before));
            case MKDIR -> state.delete(row(GRAVES, state, id));
            default -> {}
        }
        change(state, fileset -> {
            count(fileset, before, -1);
            count(fileset, after, 1);
            fileset.setPosition(fileset.getPosition() + 1);
            state.put(row(LOG, state, fileset.getPosition()), new LogEntry(fileset.getPosition(), state.now(), event));
            DavChanges.modified(event, fileset.getPosition(), state);
            if (ChangeStamps.areKept(state)) {
                ChangeStamps.modified(event, fileset.getPosition(), state);
                switch (event.getModification().getOperation()) {
                    case RMDIR ->
                        state.put(row(FolderTables.GRAVE_POSITIONS, state, id), new LogPosition(fileset.getPosition()));
                    case MKDIR -> FolderTables.deleteIfThere(row(FolderTables.GRAVE_POSITIONS, state, id), state);
                    default -> {}
                }
            }
        });
    }

    static void merged(Merged event, State state) {
        state.put(row(MERGERS, state, event.getId()), event);
        state.delete(row(GRAVES, state, event.getId()));
        if (ChangeStamps.areKept(state)) {
            // A merge has no log entry of its own, so it is forgotten together with the next entry.
            state.put(
                    row(FolderTables.GRAVE_POSITIONS, state, event.getId()),
                    new LogPosition(requireNonNull(fileset(state)).getPosition() + 1));
        }
    }

    static void gravesSwept(GravesSwept event, State state) {
        for (long id : event.getIds()) {
            for (Key<?> table : List.of(GRAVES, MERGERS, FolderTables.GRAVE_POSITIONS)) {
                FolderTables.deleteIfThere(row(table, state, id), state);
            }
        }
        if (event.getNext() == null) {
            state.drop(GRAVE_SWEEP);
        } else {
            state.plan(GRAVE_SWEEP, state.now(), new SweepGraves(event.getNext()));
        }
    }

    static void recordTaken(RecordTaken event, State state) {
        updateProgress(state, event.getReplica(), progress -> {
            progress.setTaken(event.getNumber());
            progress.setTakenEpoch(event.getEpoch());
        });
    }

    static void progressNoted(ProgressNoted event, State state) {
        updateProgress(state, event.getReplica(), progress -> progress.setReceived(event.getReceived()));
    }

    static void troublesNoted(TroublesNoted event, State state) {
        updateProgress(state, event.getReplica(), progress -> progress.setTroubles(event.getTroubles()));
    }

    /** Records a conflict. An inode is the subject of at most one conflict, so an earlier one is closed. */
    static void conflictFound(ConflictFound event, State state) {
        Conflict conflict = event.getConflict();
        conflictClosed(new ConflictClosed(conflict.getSubject()), state);
        state.put(row(CONFLICTS, state, conflict.getSubject()), conflict);
        state.put(byWinner(conflict, state), conflict);
        change(state, fileset -> fileset.setConflicts(fileset.getConflicts() + 1));
    }

    static void conflictClosed(ConflictClosed event, State state) {
        Conflict conflict = state.get(row(CONFLICTS, state, event.getSubject()));
        if (conflict != null) {
            state.delete(row(CONFLICTS, state, event.getSubject()));
            state.delete(byWinner(conflict, state));
            change(state, fileset -> fileset.setConflicts(fileset.getConflicts() - 1));
        }
    }

    static void permitRequested(PermitRequested event, State state) {
        change(state, fileset -> {
            if (fileset.getWaiting().isEmpty()) {
                planExpiry(fileset, state);
            }
            fileset.setWaiting(Lists.plus(fileset.getWaiting(), event.getReplica()));
        });
    }

    static void permitGranted(PermitGranted event, State state) {
        change(state, fileset -> {
            fileset.setHolder(event.getReplica());
            fileset.setEpoch(event.getEpoch());
            fileset.setWaiting(fileset.getWaiting().stream()
                    .filter(replica -> !replica.equals(event.getReplica()))
                    .toList());
            if (!fileset.getWaiting().isEmpty()) {
                planExpiry(fileset, state);
            }
        });
    }

    static void permitExtended(PermitExtended event, State state) {
        change(
                state,
                fileset -> state.plan(
                        EXPIRY, state.now().plusMillis(event.getMillis()), new ExpirePermit(fileset.getEpoch())));
    }

    static void permitReleased(State state) {
        change(state, fileset -> fileset.setHolder(null));
        state.drop(EXPIRY);
    }

    static void historyForgotten(HistoryForgotten event, State state) {
        change(state, fileset -> {
            fileset.setForgotten(event.getUpTo());
            fileset.setHorizon(entry(state, event.getUpTo()).getTime());
        });
        state.plan(SWEEP, state.now(), new SweepLog());
    }

    static void logSwept(LogSwept event, State state) {
        change(state, fileset -> {
            LongStream.rangeClosed(fileset.getSwept() + 1, event.getUpTo())
                    .forEach(position -> state.delete(row(LOG, state, position)));
            fileset.setSwept(event.getUpTo());
            if (event.getUpTo() < fileset.getForgotten()) {
                state.plan(SWEEP, state.now(), new SweepLog());
            } else {
                state.drop(SWEEP);
            }
        });
    }

    private static void planExpiry(Fileset fileset, State state) {
        state.plan(EXPIRY, state.now().plus(PermitRules.HOLD_TIMEOUT), new ExpirePermit(fileset.getEpoch()));
    }

    private static void count(Fileset fileset, @Nullable Inode inode, int sign) {
        if (inode != null && !Inodes.isFolder(inode)) {
            fileset.setFiles(fileset.getFiles() + sign);
            fileset.setBytes(fileset.getBytes() + sign * inode.getContent().getSize());
        }
    }

    private static Key<Conflict> byWinner(Conflict conflict, State state) {
        return row(CONFLICTS_BY_WINNER, state, conflict.getWinner()).and(conflict.getSubject());
    }

    private static void updateProgress(State state, String replica, Consumer<ReplicaProgress> change) {
        ReplicaProgress progress = progress(state, replica);
        change.accept(progress);
        progress.setHeard(state.now());
        state.put(REPLICAS.and(state.key()).and(replica), progress);
    }

    private static void change(State state, Consumer<Fileset> change) {
        Fileset fileset = requireNonNull(fileset(state));
        change.accept(fileset);
        state.put(FILESETS.and(state.key()), fileset);
    }
}
