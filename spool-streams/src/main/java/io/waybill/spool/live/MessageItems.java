package io.waybill.spool.live;

import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.site.Item;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.spool.FormerName;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageItem;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.SpoolArrivals;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.chunks.Chunker;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.Arrival;
import io.waybill.eventlog.sites.ItemHandler;
import io.waybill.eventlog.sites.ReceivedItem;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import io.waybill.spool.rules.SpoolRulebook;
import io.waybill.spool.rules.state.SpoolMessages;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Makes messages into items of the stream to another site, and spools the items that come from one. */
public final class MessageItems implements ItemHandler {
    public static final String SERVICE = SpoolRulebook.RULES.name();

    private final Service service;
    private final SpoolAdmission admission;
    private final Timers timers;

    public MessageItems(Service service, SpoolAdmission admission, Timers timers) {
        this.service = service;
        this.admission = admission;
        this.timers = timers;
    }

    static LaneId laneOf(String spool, Priority priority) {
        return new LaneId(SERVICE, spool, priority);
    }

    /** The time at which the message was written is null for one that is being written now. */
    static Item itemOf(Message message, @Nullable Instant written, @Nullable FormerName former) {
        return new Item(
                new MessageItem(message, former),
                SpoolMessages.weight(message),
                Chunks.totalBytes(message.getChunks()),
                SpoolMessages.size(message),
                message.getExpires(),
                null,
                0L,
                written);
    }

    /**
     * Applies the checks and limits for this site's own messages. A message keeps the time to live that it had left when it was
     * sent, however far this site's clock is ahead of the sender's. Its times stay unchanged if the lead may be transit time.
     */
    @Override
    public SpecificRecord check(ReceivedItem item) {
        MessageItem sent = item.body(MessageItem.class);
        Names.checkKey(item.lane().getSubject());
        requireStorable(sent);
        Message message = admission.check(Call.NODE, sent.getMessage());
        stampOrigin(message, sent.getMessage(), item);
        Duration clockLead = item.clockLead();
        Instant expires = message.getExpires();
        if (expires != null) {
            Duration left = Duration.between(timers.now(), expires).plus(clockLead);
            if (!left.isNegative()
                    && clockLead.compareTo(Collections.min(List.of(left.dividedBy(10), LogTime.SLACK))) > 0) {
                message.setExpires(expires.plus(clockLead));
                message.setDue(
                        message.getDue() == null ? null : message.getDue().plus(clockLead));
            }
        }
        return new MessageItem(message, sent.getFormer());
    }

    /** A message has come from the site that has proved its name, unless that one is trusted to pass on another's. */
    private static void stampOrigin(Message message, Message sent, ReceivedItem item) {
        String site = item.sender().site();
        if (sent.getOrigin() != null && item.sender().vouchesForOrigins()) {
            message.setOrigin(SiteNames.check(sent.getOrigin()));
        } else if (!site.equals(SiteNames.LOCAL)) {
            message.setOrigin(site);
        } else {
            return;
        }
        message.setOriginTime(requireNonNullElse(sent.getOriginTime(), item.made()));
    }

    /** The sender's node has cut a large body into chunks. Any other form of it might not fit in a row of the spool. */
    private static void requireStorable(MessageItem sent) {
        Message message = sent.getMessage();
        if (message.getBody().remaining() > SpoolAdmission.MAX_INLINE_BYTES
                || message.getChunks().size() > 1 + SpoolMessages.size(message) / Chunker.MIN_BYTES) {
            throw Problem.BAD_PARAMETER.exception("its body has not been cut into chunks as a node cuts it");
        }
        if (sent.getFormer() != null && !sent.getFormer().getIncarnation().matches("[\\w-]{1,64}")) {
            throw Problem.BAD_PARAMETER.exception("its former incarnation is malformed");
        }
    }

    @Override
    public CompletableFuture<List<SpecificRecord>> take(List<Arrival> arrivals) {
        return service.report(
                SiteRights.principalOf(arrivals.get(0).batch().getSite()),
                arrivals.stream()
                        .map(arrival -> Call.of(
                                arrival.batch().getLane().getSubject(),
                                new SpoolArrivals(
                                        arrival.batch(),
                                        arrival.items().stream()
                                                .map(MessageItem.class::cast)
                                                .toList())))
                        .toList());
    }

    @Override
    public Service marks() {
        return service;
    }
}
