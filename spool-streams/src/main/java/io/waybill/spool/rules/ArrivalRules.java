package io.waybill.spool.rules;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.ItemBatch;
import io.waybill.avro.spool.MessageItem;
import io.waybill.avro.spool.SpoolArrivals;
import io.waybill.eventlog.Decision;
import io.waybill.spool.rules.former.FormerOutboxRules;
import io.waybill.spool.rules.messages.ExpiryRules;
import io.waybill.spool.rules.messages.SpoolRules;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolTables;
import io.waybill.spool.rules.state.SpoolView;

/** Decides how messages from another site enter a spool, exactly once and in order. */
final class ArrivalRules {
    private final SpoolArrivals command;
    private final SpoolView spool;
    private int count;
    private long bytes;

    private ArrivalRules(SpoolArrivals command, SpoolView spool) {
        this.command = command;
        this.spool = spool;
    }

    static Decision spool(SpoolArrivals command, SpoolView spool) {
        return SpoolTables.ARRIVALS.take(command.getBatch(), spool.view(), new ArrivalRules(command, spool)::take);
    }

    /** A message that has expired on the way is still spooled, so that the spool counts it on removal. */
    private Decision take(int place) {
        MessageItem item = command.getMessages().get(place);
        ItemBatch batch = command.getBatch();
        if (item.getFormer() != null
                && FormerOutboxRules.hasArrived(
                        item.getFormer(), batch.getSite(), batch.getLane().getPriority(), spool)) {
            return accept();
        }
        long size = SpoolMessages.size(item.getMessage());
        bytes += size;
        Refusal full = SpoolRules.whyFull(spool, ++count, bytes, size);
        if (full != null) {
            return accept().answering(full);
        }
        Decision spooled = new Decision(
                new Done(), ExpiryRules.spooling(spool.head().getLastSeq() + count, item.getMessage(), spool));
        return item.getFormer() == null
                ? spooled
                : spooled.and(FormerOutboxRules.arrivalOf(
                        item.getFormer(), batch.getSite(), batch.getLane().getPriority()));
    }
}
