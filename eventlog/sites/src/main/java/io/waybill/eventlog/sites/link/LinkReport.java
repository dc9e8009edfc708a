package io.waybill.eventlog.sites.link;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.link.HeldMessages;
import io.waybill.avro.link.LineState;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.site.ItemsHeld;
import io.waybill.avro.site.LinkState;
import io.waybill.avro.site.LinkSummary;
import io.waybill.avro.site.LinkTraffic;
import io.waybill.avro.site.LostItems;
import io.waybill.avro.site.Restored;
import io.waybill.avro.site.RollbackNoticed;
import io.waybill.avro.site.RosterEntry;
import io.waybill.avro.site.SiteRole;
import io.waybill.avro.site.SiteState;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.sites.rules.TrafficRules;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Builds the description of a link that an operator is shown. */
final class LinkReport {
    /** That a site has gone back in time is shown for this long after it was noticed. */
    private static final Duration SHOWN_FOR = Duration.ofDays(14);

    private final SiteService sites;
    private final LinkSummary summary;
    private final LinkState link;
    private final String site;
    private final LineState line;
    private final Instant now;

    /** The line is null if no node has told of it. */
    LinkReport(SiteService sites, LinkSummary summary, @Nullable LineState line, Instant now) {
        this.sites = sites;
        this.summary = summary;
        this.now = now;
        link = summary.getLink();
        site = link.getSite();
        this.line = line != null ? line : new LineState(site, null, whyUnknown(), null, 0L, false, false, null, null);
    }

    LinkInfo info() {
        LinkTraffic traffic = TrafficRules.plus(requireNonNullElse(line.getTraffic(), link.getTraffic()), 0, 0, now);
        boolean spent = LinkMeter.limitsOf(traffic).allowance() == 0;
        String limit = limitOf(traffic, spent);
        long rate = traffic.getRate() > 0 && line.getDrainRate() == 0 ? traffic.getRate() : line.getDrainRate();
        Map<Boolean, List<ItemsHeld>> held = summary.getHeld().stream()
                .collect(Collectors.partitioningBy(
                        hold -> hold.getLane().getService().equals("spool")));
        Instant lastContact = Stream.of(line.getLastContact(), link.getLastContact())
                .filter(Objects::nonNull)
                .max(Instant::compareTo)
                .orElse(null);
        RosterEntry entry = sites.roster().entry(site);
        return LinkInfo.newBuilder()
                .setSite(site)
                .setUp(line.getPeer() != null || site.equals(SiteNames.LOCAL))
                .setPeer(line.getPeer())
                .setBacklog(link.getMessages())
                .setBacklogBytes(link.getBytes())
                .setOldest(
                        link.getOldestMessage() == null
                                ? null
                                : link.getOldestMessage().getTime())
                .setHeld(requireNonNull(held.get(true)).stream()
                        .map(hold -> new HeldMessages(hold.getLane().getSubject(), hold.getError(), hold.getMessage()))
                        .toList())
                .setHeldItems(held.get(false))
                .setLastError(line.getLastError())
                .setWarning(site.equals(SiteNames.LOCAL) ? null : warning())
                .setSentBytes(traffic.getSentBytes())
                .setReceivedBytes(traffic.getReceivedBytes())
                .setTodayBytes(traffic.getDayBytes())
                .setDrainSeconds(drainSeconds(limit == null ? rate : 0))
                .setRate(traffic.getRate())
                .setDailyBytes(traffic.getDailyBytes())
                .setPaused(traffic.getPaused())
                .setBudgetSpent(spent)
                .setLimit(limit)
                .setExpired(link.getExpired())
                .setSince(line.getSince() != null ? line.getSince() : lastContact)
                .setLastContact(lastContact)
                .setAwaited(entry.getRole() == SiteRole.CHILD && entry.getState() == SiteState.INVITED)
                .build();
    }

    private @Nullable String whyUnknown() {
        if (site.equals(SiteNames.LOCAL)) {
            return null;
        }
        if (sites.roster().isRetired(site)) {
            return site + " has been retired";
        }
        return sites.names().others().contains(site)
                ? "the node that manages the link to " + site + " does not answer"
                : site + " is not in the networks file";
    }

    private @Nullable Long drainSeconds(long rate) {
        if (link.getMessages() == 0) {
            return 0L;
        }
        return rate == 0 ? null : link.getBytes() / rate + 1;
    }

    private @Nullable String limitOf(LinkTraffic traffic, boolean spent) {
        if (traffic.getPaused() || line.getPausedThere()) {
            return traffic.getPaused() ? "paused" : "paused by " + site;
        }
        return spent || line.getSpentThere()
                ? "the daily budget%s is spent; only urgent messages pass until 00:00 UTC"
                        .formatted(spent ? "" : " of " + site)
                : null;
    }

    private @Nullable String warning() {
        String own = sites.names().own();
        Restored restored = sites.log().restored();
        boolean untold = restored != null
                && !restored.equals(link.getRestoredHere())
                && (!link.getIdentity().isEmpty() || link.getAdopted() != null);
        Stream<String> rollbacks = Stream.of(
                        untold ? new RollbackNoticed(true, 0L, now, restored) : link.getRollbackHere(),
                        link.getRollbackThere())
                .filter(rollback -> rollback != null && isRecent(rollback.getTime()))
                .map(rollback -> rollback.getHere() ? describe(rollback, own, site) : describe(rollback, site, own));
        Stream<String> losses = link.getLosses().stream()
                .filter(loss -> isRecent(loss.getTime()))
                .map(loss ->
                        loss.getHere() ? describe(loss.getLost(), own, site) : describe(loss.getLost(), site, own));
        String all = Stream.concat(rollbacks, losses).collect(Collectors.joining(" "));
        return all.isEmpty() ? null : all;
    }

    private boolean isRecent(Instant time) {
        return now.isBefore(time.plus(SHOWN_FOR));
    }

    private static String describe(RollbackNoticed rollback, String back, String other) {
        Restored restored = rollback.getRestored();
        return (restored == null
                        ? "%s was found at %s to have gone back to an older copy of its data."
                                .formatted(back, rollback.getTime())
                        : "%s was restored at %s from a backup of %s."
                                .formatted(back, restored.getRestored(), restored.getBackedUp()))
                + " %2$s sends again what it had delivered. What %1$s had accepted for %2$s after the copy was made, and had not sent, is lost."
                        .formatted(back, other);
    }

    private static String describe(LostItems lost, String back, String other) {
        return "%1$s has lost what %2$s sent for %3$s under the numbers %4$s to %5$s, which %2$s has pruned from its history."
                .formatted(back, other, lost.getLane().getSubject(), lost.getFrom(), lost.getThrough());
    }
}
