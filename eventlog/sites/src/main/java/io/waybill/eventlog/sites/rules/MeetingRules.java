package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.EpochBegun;
import io.waybill.avro.site.IntroduceSelf;
import io.waybill.avro.site.Introduction;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.MeetSite;
import io.waybill.avro.site.Meeting;
import io.waybill.avro.site.Restored;
import io.waybill.avro.site.RollbackNoticed;
import io.waybill.avro.site.SiteMet;
import io.waybill.avro.site.StreamPosition;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Problem;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/**
 * Decides what two sites learn from each other's introductions. Each start of a site begins an epoch with a random id, so a site's
 * epochs form a chain, as the terms of a Raft log do. A position that is not on that chain shows that the site has gone back in time.
 */
public final class MeetingRules {
    /** This keeps an introduction within the size of a remembered answer. */
    static final int MAX_EPOCHS = 500;

    private MeetingRules() {}

    /** Returns the epoch in which an introduction was made. */
    public static Epoch presentEpoch(Introduction introduction) {
        return introduction.getEpochs().get(introduction.getEpochs().size() - 1);
    }

    static Decision introduce(IntroduceSelf command, LinkView stream) {
        LinkState link = stream.link;
        Epoch present = link.getEpoch();
        long count = present == null ? 0 : present.getOrdinal();
        Key<Epoch> ended = stream.rows(SiteTables.EPOCHS_IN_ORDER);
        List<Epoch> epochs = new ArrayList<>(stream.view.scan(
                ended, ended.and(Math.max(link.getKnownEpochs(), count + 2 - MAX_EPOCHS)), MAX_EPOCHS));
        if (present != null) {
            epochs.add(stream.epoch(present.getId()));
        }
        boolean begins = stream.epoch(command.getRun()) == null;
        if (begins) {
            epochs.add(new Epoch(command.getRun(), count + 1, link.getLastNumber()));
        }
        return (begins ? accept(new EpochBegun(command.getRun())) : accept())
                .answering(new Introduction(
                        command.getIdentity(), epochs, command.getRestored(), link.getIdentity(), link.getHeard()));
    }

    /** This site must have introduced itself before, so that its present epoch has begun. */
    static Decision meet(MeetSite command, LinkView stream) {
        Introduction theirs = command.getTheirs();
        List<Epoch> epochs = theirs.getEpochs();
        if (epochs.isEmpty()
                || epochs.size() > MAX_EPOCHS
                || !theirs.getIdentity().matches("[\\w-]{1,64}")) {
            return refuse(Problem.BAD_PARAMETER, "the introduction of %s is malformed", stream.link.getSite());
        }
        Epoch last = presentEpoch(theirs);
        LinkState link = stream.link;
        boolean sameEpoch = last.getId() == stream.theirEpoch();
        // A file from a branch that the site has left cannot be told from a new one. Its next file puts right what this
        // one does.
        boolean predecessor = !theirs.getIdentity().equals(link.getIdentity()) && stream.hasHeardOf(last.getId());
        if (!command.getLive() && (predecessor || stream.hasEnded(last.getId()))) {
            return accept().answering(new Meeting(false));
        }
        List<SpecificRecord> events = new ArrayList<>();
        theirRollback(theirs, last.getId(), stream).ifPresent(events::add);
        ownRollback(command, stream).ifPresent(events::add);
        StreamPosition seen = seenOfOwn(command);
        Epoch seenIn = seen == null ? null : stream.epoch(seen.getEpoch());
        SiteMet met = new SiteMet(
                theirs.getIdentity(),
                epochs.stream()
                        .limit(epochs.size() - 1L)
                        .map(Epoch::getId)
                        .filter(id -> !stream.hasEnded(id))
                        .toList(),
                new StreamPosition(
                        last.getId(),
                        Math.max(last.getLastNumber(), sameEpoch ? LinkView.numberOf(link.getHeard()) : 0)),
                theirs.getRestored(),
                command.getRestored(),
                seenIn == null ? link.getKnownEpochs() : seenIn.getOrdinal());
        if (!met.getHeard().equals(link.getHeard())
                || met.getKnownEpochs() != link.getKnownEpochs()
                || !Objects.equals(met.getRestoredHere(), link.getRestoredHere())) {
            events.add(met);
        }
        return new Decision(new Meeting(true), events);
    }

    /** A restore from before the two sites were linked is no news. Those that were linked in format 2 have not met yet. */
    private static Optional<RollbackNoticed> theirRollback(Introduction theirs, long theirEpoch, LinkView stream) {
        LinkState link = stream.link;
        boolean known = link.getIdentity().isEmpty()
                ? link.getAdopted() != null
                : theirs.getIdentity().equals(link.getIdentity());
        boolean restored = isNew(theirs.getRestored(), link.getRestoredThere());
        return known && (restored || (theirEpoch != stream.theirEpoch() && hasForked(theirs.getEpochs(), stream)))
                ? Optional.of(new RollbackNoticed(
                        false, theirEpoch, stream.view.now(), restored ? theirs.getRestored() : null))
                : Optional.empty();
    }

    private static Optional<RollbackNoticed> ownRollback(MeetSite command, LinkView stream) {
        LinkState link = stream.link;
        StreamPosition seen = seenOfOwn(command);
        long epoch = requireNonNull(link.getEpoch()).getId();
        boolean restored =
                isNew(command.getRestored(), link.getRestoredHere()) && (seen != null || link.getAdopted() != null);
        boolean forked = seen != null
                && !covers(stream.epoch(seen.getEpoch()), seen)
                && !isNoticedIn(epoch, link.getRollbackHere());
        return restored || forked
                ? Optional.of(
                        new RollbackNoticed(true, epoch, stream.view.now(), restored ? command.getRestored() : null))
                : Optional.empty();
    }

    /** Returns how far the other site has seen this one's stream, and null if it has only known an earlier holder of the name. */
    private static @Nullable StreamPosition seenOfOwn(MeetSite command) {
        Introduction theirs = command.getTheirs();
        return theirs.getKnows().equals(command.getIdentity()) ? theirs.getHeard() : null;
    }

    /** Returns whether the other site's chain leaves out what this site has heard of it. A chain that starts too late cannot tell. */
    private static boolean hasForked(List<Epoch> theirs, LinkView stream) {
        StreamPosition heard = stream.link.getHeard();
        return heard != null
                && (theirs.get(0).getOrdinal() == 1
                        || stream.hasHeardOf(theirs.get(0).getId()))
                && theirs.stream().noneMatch(epoch -> covers(epoch, heard));
    }

    private static boolean covers(@Nullable Epoch epoch, StreamPosition position) {
        return epoch != null && epoch.getId() == position.getEpoch() && epoch.getLastNumber() >= position.getNumber();
    }

    private static boolean isNew(@Nullable Restored restore, @Nullable Restored known) {
        return restore != null && !restore.equals(known);
    }

    static boolean isNoticedIn(long epoch, @Nullable RollbackNoticed rollback) {
        return rollback != null && rollback.getEpoch() == epoch;
    }
}
