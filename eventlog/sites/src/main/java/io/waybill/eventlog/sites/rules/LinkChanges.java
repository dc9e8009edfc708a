package io.waybill.eventlog.sites.rules;

import io.waybill.avro.site.Epoch;
import io.waybill.avro.site.EpochBegun;
import io.waybill.avro.site.ExpireItems;
import io.waybill.avro.site.HeardEpoch;
import io.waybill.avro.site.ItemExpiryPlanned;
import io.waybill.avro.site.LinkLimited;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.LossNoticed;
import io.waybill.avro.site.RollbackNoticed;
import io.waybill.avro.site.SiteMet;
import io.waybill.avro.site.SourceAdvanced;
import io.waybill.avro.site.TrafficAdopted;
import io.waybill.avro.site.TrafficRecorded;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.State;
import io.waybill.eventlog.base.Lists;
import java.util.List;
import java.util.function.BiConsumer;

/** Applies the events about a whole link. {@link #by} loads the link before the change, and stores it afterwards. */
final class LinkChanges {
    private static final String EXPIRY_TIMER = "expiry";
    private static final int MAX_LOSSES = 20;

    private final State state;
    private final LinkView stream;
    private final LinkState link;

    private LinkChanges(State state) {
        this.state = state;
        stream = new LinkView(state);
        link = stream.link;
    }

    static <E> Rulebook.Change<E> by(BiConsumer<LinkChanges, E> change) {
        return (event, state) -> {
            LinkChanges changes = new LinkChanges(state);
            change.accept(changes, event);
            state.put(changes.stream.rows(SiteTables.LINKS), changes.link);
        };
    }

    void epochBegun(EpochBegun event) {
        Epoch ended =
                link.getEpoch() == null ? null : stream.epoch(link.getEpoch().getId());
        if (ended != null) {
            state.put(stream.rows(SiteTables.EPOCHS).and(ended.getId()), ended);
            state.put(stream.rows(SiteTables.EPOCHS_IN_ORDER).and(ended.getOrdinal()), ended);
        }
        link.setEpoch(new Epoch(event.getEpoch(), ended == null ? 1 : ended.getOrdinal() + 1, link.getLastNumber()));
    }

    void sourceAdvanced(SourceAdvanced event) {
        state.put(QueueRules.sourceKey(stream, event.getService(), event.getSubject(), event.getSource()), event);
    }

    void itemExpiryPlanned(ItemExpiryPlanned event) {
        planExpiry(event, link, state);
    }

    static void planExpiry(ItemExpiryPlanned plan, LinkState link, State state) {
        link.setNextExpiry(plan.getNext());
        if (plan.getNext() == null) {
            state.drop(EXPIRY_TIMER);
        } else {
            state.plan(EXPIRY_TIMER, plan.getAt(), new ExpireItems());
        }
    }

    void siteMet(SiteMet event) {
        if (!link.getIdentity().isEmpty() && !link.getIdentity().equals(event.getIdentity())) {
            link.setSuccessors(link.getSuccessors() + 1);
        }
        link.setIdentity(event.getIdentity());
        link.setHeard(event.getHeard());
        link.setRestoredThere(event.getRestoredThere());
        link.setRestoredHere(event.getRestoredHere());
        link.setKnownEpochs(event.getKnownEpochs());
        link.setLastContact(state.now());
        Key<HeardEpoch> theirs = stream.rows(SiteTables.THEIR_EPOCHS);
        event.getEndedEpochs().forEach(id -> state.put(theirs.and(id), new HeardEpoch(true)));
        state.put(theirs.and(event.getHeard().getEpoch()), new HeardEpoch(false));
    }

    void rollbackNoticed(RollbackNoticed event) {
        if (event.getHere()) {
            link.setRollbackHere(event);
        } else {
            link.setRollbackThere(event);
        }
    }

    void lossNoticed(LossNoticed event) {
        List<LossNoticed> losses = link.getLosses();
        link.setLosses(Lists.plus(losses.subList(losses.size() < MAX_LOSSES ? 0 : 1, losses.size()), event));
    }

    void linkLimited(LinkLimited event) {
        link.setTraffic(LinkTraffic.newBuilder(link.getTraffic())
                .setRate(event.getRate())
                .setDailyBytes(event.getDailyBytes())
                .setPaused(event.getPaused())
                .build());
    }

    void trafficRecorded(TrafficRecorded event) {
        link.setTraffic(TrafficRules.plus(link.getTraffic(), event.getSent(), event.getReceived(), state.now()));
        if (event.getHeard() != null) {
            link.setHeard(event.getHeard());
        }
        if (event.getLastContact() != null) {
            link.setLastContact(event.getLastContact());
        }
    }

    void trafficAdopted(TrafficAdopted event) {
        link.setTraffic(event.getTraffic());
        link.setAdopted(state.now());
    }
}
