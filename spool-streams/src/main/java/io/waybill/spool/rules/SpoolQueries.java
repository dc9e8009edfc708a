package io.waybill.spool.rules;

import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.Losses;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.RetentionAdvised;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.View;
import io.waybill.spool.rules.groups.GroupQueries;
import io.waybill.spool.rules.messages.SettledTrimRules;
import io.waybill.spool.rules.state.RemovalHistory;
import io.waybill.spool.rules.state.RetainedMessages;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;
import java.time.Duration;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** Answers the queries that describe a spool, list spools, or tell the status of one message. */
final class SpoolQueries {
    private SpoolQueries() {}

    static SpecificRecord show(ShowSpool query, SpoolView spool) {
        if (!spool.exists()) {
            return SpoolProblems.noSuchSpool(spool).answer();
        }
        SpoolInfo info = describe(spool.head());
        info.setLeases(query.getLeases() && spool.head().getGroups() > 0 ? GroupQueries.holdings(spool) : null);
        return info;
    }

    /** Returns one partition's part of a page of spools. */
    static SpoolList list(ListSpools query, View view) {
        List<SpoolHead> heads = view.scan(
                SpoolTables.HEADS, SpoolTables.HEADS.and(query.getAfter()).next(), query.getLimit());
        return new SpoolList(heads.stream().map(SpoolQueries::describe).toList(), null);
    }

    static SpecificRecord inquire(Inquire query, SpoolView spool) {
        long seq = query.getSeq();
        if (!spool.exists()) {
            return SpoolProblems.noSuchSpool(spool).answer();
        }
        if (seq < 1 || seq > spool.head().getLastSeq()) {
            return SpoolProblems.noSuchMessage(spool, seq).answer();
        }
        Held stored = spool.stored(seq);
        if (stored == null && seq <= spool.head().getForgottenThrough() && !RemovalHistory.wasCancelled(spool, seq)) {
            return SpoolProblems.NO_SUCH_MESSAGE.refusal(
                    "message %d of %s has gone, too long ago for the spool to say how; waybill audit log spool shows it",
                    seq, spool.name());
        }
        long dueIn = stored != null && SpoolMessages.isDelayed(stored, spool.now())
                ? Duration.between(spool.now(), stored.getMessage().getDue()).toMillis() + 1
                : 0;
        return new MessageStatus(
                seq,
                fateOf(seq, spool),
                !spool.head().getPlayThrough(),
                dueIn,
                spool.head().getLife(),
                stored != null && RetainedMessages.isValue(spool, stored));
    }

    /** A message is done once the replay pointer reaches it or it has been removed as settled, unless it has expired before. */
    private static Fate fateOf(long seq, SpoolView spool) {
        if (RemovalHistory.wasCancelled(spool, seq)) {
            return Fate.CANCELLED;
        }
        if (seq <= spool.head().getReplayPointer()) {
            return spool.expiries().hasLapsed(seq, spool.stored(seq)) ? Fate.EXPIRED : Fate.DONE;
        }
        Held stored = spool.find(seq);
        if (stored == null
                && seq <= spool.head().getLastCleared()
                && spool.expiries().lapseWith(seq).isEmpty()) {
            return Fate.DONE;
        }
        return stored == null || SpoolMessages.hasExpired(stored, spool.now()) ? Fate.EXPIRED : Fate.SPOOLED;
    }

    private static SpoolInfo describe(SpoolHead head) {
        RetentionAdvised retention = SpoolView.retentionOf(head);
        Losses losses = head.getLosses() != null
                ? head.getLosses()
                : Losses.newBuilder().build();
        return SpoolInfo.newBuilder()
                .setName(head.getName())
                .setMessages(head.getMessages())
                .setBytes(head.getBytes())
                .setLastSeq(head.getLastSeq())
                .setFirstSeq(head.getEmptyThrough() + 1)
                .setReplayPointer(head.getReplayPointer())
                .setCheckpointPointer(head.getCheckpointPointer())
                .setCoveredThrough(head.getCoveredThrough())
                .setCarriedOutThrough(head.getCarriedOutThrough())
                .setPlayThrough(head.getPlayThrough())
                .setMaxMessages(head.getMaxMessages())
                .setMaxBytes(head.getMaxBytes())
                .setLife(head.getLife())
                .setGroups(head.getGroups())
                .setRoutes(head.getRoutes())
                .setKeepForMillis(retention.getKeepForMillis())
                .setWhenFull(retention.getWhenFull())
                .setDropAcked(retention.getDropAcked())
                .setKeepSettledForMillis(SettledTrimRules.keepMillis(retention))
                .setEndSessionsAfterMillis(retention.getEndSessionsAfterMillis())
                .setFullOfUnsettled(
                        retention.getWhenFull() == WhenFull.DROP_SETTLED && SettledTrimRules.isExhausted(head))
                .setDropped(losses.getDropped())
                .setExpired(losses.getExpired())
                .setRejected(losses.getRejected())
                .setUndelivered(losses.getUndelivered())
                .setExpiredSessions(losses.getExpiredSessions())
                .setSweeping(!head.getPending().isEmpty())
                .build();
    }
}
