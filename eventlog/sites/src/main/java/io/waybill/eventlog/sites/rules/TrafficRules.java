package io.waybill.eventlog.sites.rules;

import static io.waybill.eventlog.Decision.accept;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.site.AdoptTraffic;
import io.waybill.avro.site.LinkLimited;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.RecordTraffic;
import io.waybill.avro.site.StreamPosition;
import io.waybill.avro.site.TrafficAdopted;
import io.waybill.avro.site.TrafficRecorded;
import io.waybill.avro.spool.SetLink;
import io.waybill.eventlog.Decision;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;

/** Decides a link's limits, and counts its bytes. */
public final class TrafficRules {
    private TrafficRules() {}

    /** Returns a copy of the counts with more bytes in them. The day's count starts again at 00:00 UTC. */
    public static LinkTraffic plus(LinkTraffic earlier, long sent, long received, Instant now) {
        long today = LocalDate.ofInstant(now, ZoneOffset.UTC).toEpochDay();
        return new LinkTraffic(
                earlier.getRate(),
                earlier.getDailyBytes(),
                earlier.getPaused(),
                earlier.getSentBytes() + sent,
                earlier.getReceivedBytes() + received,
                today,
                (earlier.getDay() == today ? earlier.getDayBytes() : 0) + sent + received);
    }

    static Decision limit(SetLink command, LinkView stream) {
        LinkTraffic traffic = stream.link.getTraffic();
        LinkLimited before = new LinkLimited(traffic.getRate(), traffic.getDailyBytes(), traffic.getPaused());
        LinkLimited after = new LinkLimited(
                requireNonNullElse(command.getRate(), before.getRate()),
                requireNonNullElse(command.getDailyBytes(), before.getDailyBytes()),
                requireNonNullElse(command.getPaused(), before.getPaused()));
        return after.equals(before) ? accept() : accept(after);
    }

    static Decision record(RecordTraffic command, LinkView stream) {
        StreamPosition heard = command.getHeard();
        boolean further = heard != null
                && heard.getEpoch() == stream.theirEpoch()
                && heard.getNumber() > LinkView.numberOf(stream.link.getHeard());
        return accept(new TrafficRecorded(
                command.getSent(), command.getReceived(), further ? heard : null, command.getLastContact()));
    }

    static Decision adopt(AdoptTraffic command, LinkView stream) {
        return stream.link.getAdopted() != null ? accept() : accept(new TrafficAdopted(command.getTraffic()));
    }
}
