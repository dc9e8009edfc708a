package io.waybill.eventlog.sites;

import io.waybill.avro.site.LaneId;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.sites.rules.roster.SiteRights;
import java.time.Duration;
import java.time.Instant;
import org.apache.avro.specific.SpecificRecord;

/**
 * Holds an item that has come from another site, and has not been checked yet.
 *
 * @param made when the item was made, by the sender's clock
 * @param clockLead by how much this site's clock is ahead of the one that the sender had when it sent the item
 */
public record ReceivedItem(SiteRights sender, LaneId lane, SpecificRecord body, Instant made, Duration clockLead) {
    /** Returns the body if it is of the kind that a handler takes, and refuses any other. */
    public <T> T body(Class<T> kind) {
        return expect(kind, body);
    }

    static <T> T expect(Class<T> kind, SpecificRecord body) {
        if (!kind.isInstance(body)) {
            throw SiteProblems.UNKNOWN_KIND.exception(
                    "a %s is not an item for this service", body.getSchema().getName());
        }
        return kind.cast(body);
    }
}
