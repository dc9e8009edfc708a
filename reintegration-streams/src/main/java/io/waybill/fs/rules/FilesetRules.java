package io.waybill.fs.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;

import io.waybill.avro.fs.ConfigureFileset;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.avro.fs.Fileset;
import io.waybill.avro.fs.FilesetConfigured;
import io.waybill.avro.fs.FilesetCreated;
import io.waybill.avro.fs.FilesetRemoved;
import io.waybill.avro.fs.ForgetHistory;
import io.waybill.avro.fs.GravesSwept;
import io.waybill.avro.fs.HistoryForgotten;
import io.waybill.avro.fs.LogSwept;
import io.waybill.avro.fs.NoteProgress;
import io.waybill.avro.fs.NoteTroubles;
import io.waybill.avro.fs.ProgressNoted;
import io.waybill.avro.fs.RemoveFileset;
import io.waybill.avro.fs.ReplicaProgress;
import io.waybill.avro.fs.SaveOpened;
import io.waybill.avro.fs.TroublesNoted;
import io.waybill.eventlog.Context;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.IncrementalDeletion;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.View;
import io.waybill.fs.rules.dav.VacatedNames;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.FolderTables;
import java.time.Duration;
import java.time.Instant;

/** Decides the commands that create, configure and remove a fileset, record replicas' progress and forget history. */
final class FilesetRules {
    private static final int SWEEP_ENTRIES = 1000;

    private FilesetRules() {}

    static Decision create(CreateFileset command, View view) {
        return FolderTables.fileset(view) != null
                ? refuse(FolderProblems.FILESET_EXISTS, "there is a fileset %s already; sync or mount it", view.key())
                : IncrementalDeletion.whenGone(view, accept(new FilesetCreated(command.getStrict())));
    }

    static Decision remove(RemoveFileset command, Fileset fileset) {
        long history = fileset.getPosition() - fileset.getForgotten();
        return command.getForce() || fileset.getFiles() + history == 0
                ? accept(new FilesetRemoved(fileset.getCreated()))
                : refuse(
                        Problem.NOT_EMPTY,
                        "%s has %d files and %d changes in its history, which would be lost; add --force",
                        fileset.getName(),
                        fileset.getFiles(),
                        history);
    }

    static Decision configure(ConfigureFileset command, Fileset fileset) {
        return command.getStrict() == fileset.getStrict()
                ? accept()
                : accept(new FilesetConfigured(command.getStrict()));
    }

    static Decision noteProgress(NoteProgress command, Fileset fileset, View view) {
        long received = Math.min(command.getReceived(), fileset.getPosition());
        ReplicaProgress known = FolderTables.progress(view, command.getReplica());
        return received <= known.getReceived() && !known.getHeard().equals(Instant.EPOCH)
                ? accept()
                : accept(new ProgressNoted(command.getReplica(), received));
    }

    static Decision noteTroubles(NoteTroubles command, View view) {
        return command.getTroubles()
                        .equals(FolderTables.progress(view, command.getReplica())
                                .getTroubles())
                ? accept()
                : accept(new TroublesNoted(command.getReplica(), command.getTroubles()));
    }

    static Decision forget(ForgetHistory command, Fileset fileset, Context view) {
        if (view.edition() >= Edition.SECOND
                && command.getBefore().isAfter(view.now().plus(Duration.ofMinutes(1)))) {
            return Decision.refuse(
                    Problem.BAD_PARAMETER,
                    "%s is in the future, since it is %s at the node; to forget all history, give the present time",
                    command.getBefore(),
                    view.now());
        }
        long upTo = FolderTables.positionAt(command.getBefore(), fileset, view);
        Decision forgotten = upTo == fileset.getForgotten() ? accept() : accept(new HistoryForgotten(upTo));
        for (SaveOpened emptied : VacatedNames.forgetContent(command.getBefore(), view)) {
            forgotten = forgotten.and(emptied);
        }
        return forgotten;
    }

    static Decision sweep(Fileset fileset, Context view) {
        long upTo = Math.min(fileset.getForgotten(), fileset.getSwept() + SWEEP_ENTRIES);
        Decision swept = accept(new LogSwept(upTo));
        if (view.edition() < Edition.THIRD || upTo < fileset.getForgotten()) {
            return swept;
        }
        GravesSwept graves = GraveRules.sweep(Long.MIN_VALUE, fileset, view);
        return graves.getIds().isEmpty() && graves.getNext() == null ? swept : swept.and(graves);
    }
}
