package io.waybill.ops.console;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.cluster.ClusterInfo;
import io.waybill.avro.fs.FilesetInfo;
import io.waybill.avro.fs.ReplicaInfo;
import io.waybill.avro.link.LinkInfo;
import io.waybill.avro.pkg.QueueRow;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.SessionInfo;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.WhenFull;
import java.net.URLEncoder;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Judges what the services say of themselves. */
final class ServiceConcerns {
    /** From this age on a backlog is worth a look. */
    private static final Duration OLD = Duration.ofHours(1);

    private final Instant now;

    ServiceConcerns(Instant now) {
        this.now = now;
    }

    List<Concern> of(LinkInfo link) {
        List<Concern> found = new ArrayList<>();
        String waiting = counted(link.getBacklog(), "message") + " waiting.";
        if (!link.getUp()) {
            found.add(ofLink(
                    true,
                    "link down",
                    link,
                    waiting,
                    "Check the line, and that site's entry in the networks file. What waits is kept."));
        }
        if (link.getLimit() != null) {
            found.add(ofLink(
                    false,
                    link.getBudgetSpent() ? "over budget" : "held back",
                    link,
                    link.getLimit() + "; " + waiting,
                    "If that is not meant, lift the limit with waybill link set."));
        }
        if (isOld(link.getOldest())) {
            found.add(ofLink(
                    false,
                    "old backlog",
                    link,
                    waitingSince(link.getBacklog(), link.getOldest()),
                    "Give the link more rate or budget, or carry the backlog with waybill link export."));
        }
        if (link.getWarning() != null) {
            found.add(ofLink(false, "site restored", link, link.getWarning(), "Send again what the restore has lost."));
        }
        link.getHeld()
                .forEach(held -> found.add(ofLink(
                        true,
                        "held",
                        link,
                        held.getSpool() + ": " + held.getMessage(),
                        "Mend that at the other site, and the messages go by themselves.")));
        return found;
    }

    List<Concern> of(SpoolInfo spool, SessionInfo session) {
        return session.getHolding()
                ? List.of(new Concern(
                        spool.getFullOfUnsettled(),
                        "session holds messages",
                        "spool",
                        spool.getName(),
                        spool.getName() + ", client " + session.getClient(),
                        page("spools", spool.getName()),
                        (session.getAwaySince() == null
                                        ? "It does not keep up"
                                        : "It has been away since " + session.getAwaySince())
                                + ", and messages wait for it since " + session.getOldest() + ".",
                        "If it will not be back, end its session with waybill spool end-session."))
                : List.of();
    }

    List<Concern> of(SpoolInfo spool) {
        long usualBytes = Math.max(spool.getBytes() / Math.max(spool.getMessages(), 1), 1);
        boolean full = (spool.getMaxMessages() > 0 && spool.getMessages() >= spool.getMaxMessages())
                || (spool.getMaxBytes() > 0 && spool.getBytes() + usualBytes > spool.getMaxBytes());
        return (full && spool.getWhenFull() == WhenFull.REFUSE) || spool.getFullOfUnsettled()
                ? List.of(new Concern(
                        true,
                        "full",
                        "spool",
                        spool.getName(),
                        spool.getName(),
                        page("spools", spool.getName()),
                        "It has reached its limit, and refuses messages.",
                        (spool.getFullOfUnsettled()
                                        ? "Let its groups, routes and sessions catch up"
                                        : "Discard what has been consumed")
                                + ", or raise the limit with waybill spool advise."))
                : List.of();
    }

    List<Concern> of(GroupInfo group) {
        List<Concern> found = new ArrayList<>();
        boolean route = group.getRoute() != null;
        String where = group.getSpool() + (route ? " to " : ", group ") + group.getGroup();
        String page = page("spools", group.getSpool())
                + (route ? "" : "&group=" + URLEncoder.encode(group.getGroup(), UTF_8));
        if (group.getDead() > 0) {
            found.add(new Concern(
                    true,
                    "dead letters",
                    "spool",
                    group.getSpool(),
                    where,
                    page,
                    counted(group.getDead(), "message") + " failed every try.",
                    "Read their errors, mend the cause, and redrive them."));
        }
        if (isOld(group.getOldest())) {
            found.add(new Concern(
                    false,
                    "old backlog",
                    "spool",
                    group.getSpool(),
                    where,
                    page,
                    waitingSince(group.getWaiting() + group.getInFlight(), group.getOldest()),
                    route
                            ? "See whether the destination is full, or has been removed."
                            : group.getPaused()
                                    ? "Resume the group with waybill spool group --resume."
                                    : "Start more workers with waybill spool work."));
        }
        return found;
    }

    List<Concern> of(QueueRow waiting) {
        return isOld(waiting.getSince())
                ? List.of(new Concern(
                        false,
                        "old backlog",
                        "pkg",
                        waiting.getName(),
                        waiting.getName(),
                        page("packages", waiting.getName()),
                        "A version has waited for %s since %s.".formatted(waiting.getSite(), waiting.getSince()),
                        "Check the link, and that the package's directory exists at that site."))
                : List.of();
    }

    List<Concern> of(ClusterInfo cluster) {
        return cluster.getQuorum()
                ? List.of()
                : List.of(new Concern(
                        true,
                        "no quorum",
                        "cluster",
                        cluster.getName(),
                        cluster.getName(),
                        page("clusters", cluster.getName()),
                        cluster.getNodes().size() + " of "
                                + cluster.getConfigured().size() + " nodes are members.",
                        "Start the missing ones, or take those that are gone out with waybill cluster remove."));
    }

    List<Concern> of(FilesetInfo fileset) {
        List<Concern> found = new ArrayList<>();
        if (fileset.getConflicts() > 0) {
            found.add(ofFileset(
                    "conflict",
                    fileset,
                    counted(fileset.getConflicts(), "conflict") + " to resolve.",
                    "Choose for each which version to keep."));
        }
        for (ReplicaInfo replica : fileset.getReplicas()) {
            for (String trouble : replica.getTroubles()) {
                boolean held = trouble.startsWith("MassDelete") || trouble.startsWith("DiskGone");
                found.add(ofFileset(
                        held ? "deletions held" : "folder waiting",
                        fileset,
                        replica.getName() + ": " + trouble,
                        held
                                ? "On that machine, put the files back, or sync with --allow-mass-delete if they are to go."
                                : "Mend that on its machine. waybill fs status shows what is in the way."));
            }
        }
        return found;
    }

    private boolean isOld(@Nullable Instant since) {
        return since != null && since.plus(OLD).isBefore(now);
    }

    private static Concern ofLink(boolean urgent, String state, LinkInfo link, String what, String remedy) {
        return new Concern(urgent, state, "spool", "", "Link to " + link.getSite(), "", what, remedy);
    }

    private static Concern ofFileset(String state, FilesetInfo fileset, String what, String remedy) {
        return new Concern(
                false,
                state,
                "fs",
                fileset.getName(),
                fileset.getName(),
                page("folders", fileset.getName()),
                what,
                remedy);
    }

    private static String page(String page, String name) {
        return page + "?name=" + URLEncoder.encode(name, UTF_8);
    }

    private static String waitingSince(long messages, @Nullable Instant oldest) {
        return counted(messages, "message") + " waiting, the oldest since " + oldest + ".";
    }

    private static String counted(long count, String thing) {
        return String.format(Locale.ROOT, "%,d %s%s", count, thing, count == 1 ? "" : "s");
    }
}
