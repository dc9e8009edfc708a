package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;

import io.waybill.avro.Done;
import io.waybill.avro.Refusal;
import io.waybill.avro.site.Item;
import io.waybill.avro.site.ItemExpiry;
import io.waybill.avro.site.ItemExpiryPlanned;
import io.waybill.avro.site.ItemsWithdrawn;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.QueueItems;
import io.waybill.avro.site.SourceAdvanced;
import io.waybill.avro.site.SourceNumbers;
import io.waybill.avro.site.WaitingItem;
import io.waybill.avro.site.WithdrawItems;
import io.waybill.avro.site.Withdrawal;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.Key;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.View;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.specific.SpecificRecord;

/** Decides how items enter the stream to a site, and how they leave it unsent. */
final class QueueRules {
    private static final int WITHDRAWAL_BATCH = 256;

    /** While the clock is in doubt, the timer looks again this often. */
    private static final Duration DOUBT_PAUSE = Duration.ofMinutes(1);

    private QueueRules() {}

    /** An item is accepted once it is in the stream, whatever the state of the link. */
    static Decision queue(QueueItems command, LinkView stream) {
        SourceNumbers source = command.getSource();
        if (source != null) {
            return queueOnce(command, source, stream);
        }
        ItemAppender appender = new ItemAppender(stream, command.getLane(), command.getRun());
        SpecificRecord answer = new Done();
        for (Item item : command.getItems()) {
            Refusal late = LogTime.whyExpired(item.getExpires(), stream.view.sureTime());
            if (late != null) {
                return accept().answering(late);
            }
            answer = appender.add(item);
        }
        return new Decision(answer, appender.events());
    }

    /** Queues a source's new items and moves its mark in one decision, so the source may offer them as often as it must. */
    private static Decision queueOnce(QueueItems command, SourceNumbers source, LinkView stream) {
        LaneId lane = command.getLane();
        SourceAdvanced mark =
                stream.view.get(sourceKey(stream, lane.getService(), lane.getSubject(), source.getSource()));
        long through = mark == null || mark.getLife() < source.getLife() ? 0 : mark.getThrough();
        long last = Collections.max(source.getNumbers());
        if (last <= through || (mark != null && mark.getLife() > source.getLife())) {
            return accept();
        }
        ItemAppender appender = new ItemAppender(stream, command.getLane(), command.getRun());
        for (int place = 0; place < command.getItems().size(); place++) {
            if (source.getNumbers().get(place) > through) {
                appender.add(command.getItems().get(place));
            }
        }
        return new Decision(new Done(), appender.events())
                .and(new SourceAdvanced(
                        lane.getService(), lane.getSubject(), source.getSource(), source.getLife(), last));
    }

    static Key<SourceAdvanced> sourceKey(LinkView stream, String service, String subject, String source) {
        return stream.rows(SiteTables.SOURCES).and(service).and(subject).and(source);
    }

    /** Withdraws a lane's first items. The site will not be sent the rest either, so they are withdrawn when their turn comes. */
    static Decision withdraw(WithdrawItems command, LinkView stream) {
        List<Long> numbers = new ArrayList<>();
        for (Iterator<WaitingItem> items = stream.items(stream.lane(command.getLane()), 0);
                items.hasNext() && numbers.size() < WITHDRAWAL_BATCH; ) {
            long number = items.next().getPosition().getNumber();
            if (number > command.getThrough()) {
                break;
            }
            numbers.add(number);
        }
        return numbers.isEmpty()
                ? accept()
                : accept(new ItemsWithdrawn(command.getLane(), numbers, command.getReason()));
    }

    /** Withdraws only what has certainly expired, so a clock that has jumped ahead destroys nothing. */
    static Decision expire(LinkView stream) {
        Instant earliest = stream.link.getNextExpiry();
        if (earliest == null) {
            return accept();
        }
        View view = stream.view;
        Key<ItemExpiry> all = stream.rows(SiteTables.EXPIRIES);
        Map<LaneId, List<Long>> expired = new LinkedHashMap<>();
        Instant next = null;
        int count = 0;
        for (ItemExpiry expiry : view.scan(all, all.and(earliest.toEpochMilli()), WITHDRAWAL_BATCH + 1)) {
            if (count++ == WITHDRAWAL_BATCH || expiry.getAt().isAfter(view.sureTime())) {
                next = expiry.getAt();
                break;
            }
            expired.computeIfAbsent(expiry.getLane(), absent -> new ArrayList<>())
                    .add(expiry.getNumber());
        }
        List<SpecificRecord> events = new ArrayList<>();
        expired.forEach((lane, numbers) -> events.add(new ItemsWithdrawn(lane, numbers, Withdrawal.EXPIRED)));
        events.add(new ItemExpiryPlanned(next, next == null ? view.now() : timerFor(next, view)));
        return new Decision(new Done(), events);
    }

    private static Instant timerFor(Instant expiry, View view) {
        return expiry.isAfter(view.now())
                ? expiry
                : view.now().plus(Collections.min(List.of(Duration.between(view.sureTime(), expiry), DOUBT_PAUSE)));
    }
}
