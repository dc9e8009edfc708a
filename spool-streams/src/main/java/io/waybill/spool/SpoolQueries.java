package io.waybill.spool;

import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.ListSpools;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.SpoolHead;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolList;
import io.waybill.eventlog.View;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/** The reads that take one step. */
final class SpoolQueries {
    private SpoolQueries() {}

    static SpecificRecord show(Spool spool) {
        return spool.exists()
                ? describe(spool.head())
                : SpoolProblems.noSuchSpool(spool).answer();
    }

    /** One partition's share of a page. */
    static SpoolList list(ListSpools query, View view) {
        List<SpoolHead> heads =
                view.scan(Spool.HEADS, Spool.HEADS.and(query.getAfter()).next(), query.getLimit());
        return new SpoolList(heads.stream().map(SpoolQueries::describe).toList(), null);
    }

    /** A message is done once the replay pointer reaches it. */
    static SpecificRecord inquire(Inquire query, Spool spool) {
        long seq = query.getSeq();
        if (!spool.exists()) {
            return SpoolProblems.noSuchSpool(spool).answer();
        }
        if (seq < 1 || seq > spool.head().getLastSeq()) {
            return SpoolProblems.noSuchMessage(spool, seq).answer();
        }
        if (spool.wasCancelled(seq)) {
            return new MessageStatus(seq, Fate.CANCELLED);
        }
        if (seq <= spool.head().getReplayPointer()) {
            return new MessageStatus(seq, Fate.DONE);
        }
        Held held = spool.find(seq);
        return new MessageStatus(
                seq, held == null || Messages.hasExpired(held, spool.now()) ? Fate.EXPIRED : Fate.SPOOLED);
    }

    private static SpoolInfo describe(SpoolHead head) {
        return SpoolInfo.newBuilder()
                .setName(head.getName())
                .setMessages(head.getMessages())
                .setBytes(head.getBytes())
                .setLastSeq(head.getLastSeq())
                .setFirstSeq(head.getEmptyThrough() + 1)
                .setReplayPointer(head.getReplayPointer())
                .setCheckpointPointer(head.getCheckpointPointer())
                .setCoveredThrough(head.getCoveredThrough())
                .setPlayThrough(head.getPlayThrough())
                .setMaxMessages(head.getMaxMessages())
                .setMaxBytes(head.getMaxBytes())
                .setSweeping(!head.getPending().isEmpty())
                .build();
    }
}
