package io.waybill.ops.node.health;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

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
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Turns the services' descriptions of links, spools, groups, packages, clusters and filesets into health findings. */
final class ServiceChecks {
    /** A backlog of this age is reported. */
    private static final Duration OLD = Duration.ofHours(1);

    private final Instant now;
    private final boolean diskIsShort;

    ServiceChecks(Instant now, boolean diskIsShort) {
        this.now = now;
        this.diskIsShort = diskIsShort;
    }

    List<Finding> of(LinkInfo link) {
        List<Finding> found = new ArrayList<>();
        String site = link.getSite();
        String backlog = counted(link.getBacklog(), "message");
        if (!link.getUp() && !link.getAwaited()) {
            found.add(ofLink(
                    "LinkDown",
                    true,
                    site,
                    "%s cannot be reached, with %s waiting: %s"
                            .formatted(site, backlog, requireNonNullElse(link.getLastError(), "it has not called yet")),
                    "remove that cause, or check the line and that site's address; what waits is kept"));
        }
        if (link.getLimit() != null && link.getBacklog() > 0) {
            found.add(ofLink(
                    "LinkHeldBack",
                    false,
                    site,
                    "%s for %s must wait: %s".formatted(backlog, site, link.getLimit()),
                    "if that is not meant, lift the limit with waybill link set; what waits is kept"));
        }
        if (isOld(link.getOldest())) {
            found.add(ofLink(
                    "LinkBacklogOld",
                    false,
                    site,
                    "the link to %s has %s waiting, the oldest since %s".formatted(site, backlog, link.getOldest()),
                    "give the link more rate or budget, or carry the backlog with waybill link export"));
        }
        if (link.getWarning() != null) {
            found.add(ofLink(
                    "SiteRestored",
                    false,
                    site,
                    link.getWarning(),
                    "put again what is lost, if its source still has it; this is shown for 14 days"));
        }
        link.getHeld()
                .forEach(withheld -> found.add(ofLink(
                        "MessagesHeld",
                        true,
                        site,
                        "%s refuses the messages for %s: %s"
                                .formatted(site, withheld.getSpool(), withheld.getMessage()),
                        "remove that cause at " + site + "; they are then sent by themselves")));
        link.getHeldItems()
                .forEach(withheld -> found.add(ofLink(
                        "ItemsHeld",
                        false,
                        site,
                        "%s refuses what waits for %s %s: %s"
                                .formatted(
                                        site,
                                        withheld.getLane().getService(),
                                        withheld.getLane().getSubject(),
                                        withheld.getMessage()),
                        "remove that cause at " + site + "; it is then sent by itself")));
        return found;
    }

    /** A client that is merely away counts too while the disk is short, since its messages take space. */
    List<Finding> of(SpoolInfo spool, SessionInfo session) {
        boolean away = session.getAwaySince() != null;
        if (!session.getHolding() && !(diskIsShort && away && session.getOldest() != null)) {
            return List.of();
        }
        String name = spool.getName();
        return List.of(new Finding(
                "work",
                "SessionHoldsMessages",
                spool.getFullOfUnsettled(),
                new Finding.Subject(name + ", client " + session.getClient(), "spool", name, page("spools", name)),
                "the MQTT client %s %s, and %s keeps messages for it from %s on"
                        .formatted(
                                session.getClient(),
                                away ? "has been away since " + session.getAwaySince() : "does not keep up",
                                name,
                                session.getOldest()),
                "if it will not be back, run: waybill spool end-session %s %s"
                        .formatted(quoted(name), quoted(session.getClient()))));
    }

    static boolean isFull(SpoolInfo spool) {
        long usualBytes = Math.max(spool.getBytes() / Math.max(spool.getMessages(), 1), 1);
        boolean atLimit = (spool.getMaxMessages() > 0 && spool.getMessages() >= spool.getMaxMessages())
                || (spool.getMaxBytes() > 0 && spool.getBytes() + usualBytes > spool.getMaxBytes());
        return (atLimit && spool.getWhenFull() == WhenFull.REFUSE) || spool.getFullOfUnsettled();
    }

    /** Describes a spool that {@link #isFull}, given its groups and routes. */
    static Finding ofFull(SpoolInfo spool, List<GroupInfo> readers) {
        boolean awaited = spool.getFullOfUnsettled();
        String backlogs = readers.stream()
                .filter(group -> group.getWaiting() > 0)
                .map(group -> "; %s waits for %d".formatted(nameOf(group), group.getWaiting()))
                .collect(Collectors.joining());
        return new Finding(
                "work",
                "SpoolFull",
                true,
                subjectOf("spool", "spools", spool.getName()),
                spool.getName() + " refuses messages, because "
                        + (awaited ? "somebody waits for all that it has" + backlogs : "it has reached its limit"),
                (awaited ? "let those readers catch up, remove them," : "discard what has been consumed,")
                        + " or raise the limit with waybill spool advise");
    }

    List<Finding> of(GroupInfo group) {
        List<Finding> found = new ArrayList<>();
        boolean route = group.getRoute() != null;
        Finding.Subject subject = new Finding.Subject(
                group.getSpool() + (route ? " to " : ", group ") + group.getGroup(),
                "spool",
                group.getSpool(),
                page("spools", group.getSpool())
                        + (route ? "" : "&group=" + URLEncoder.encode(group.getGroup(), UTF_8)));
        String who = nameOf(group) + " of " + group.getSpool();
        if (group.getDead() > 0) {
            found.add(new Finding(
                    "work",
                    "DeadLetters",
                    true,
                    subject,
                    "%s failed every try in %s".formatted(counted(group.getDead(), "message"), who),
                    "read their errors with waybill spool dead, remove the cause, and redrive them"));
        }
        if (isOld(group.getOldest())) {
            found.add(new Finding(
                    "work",
                    "GroupBacklogOld",
                    false,
                    subject,
                    "%s has %s waiting, the oldest since %s"
                            .formatted(
                                    who,
                                    counted(group.getWaiting() + group.getInFlight(), "message"),
                                    group.getOldest()),
                    route
                            ? "see whether the destination is full, or has been removed"
                            : group.getPaused()
                                    ? "resume the group with waybill spool group --resume"
                                    : "start more workers with waybill spool work"));
        }
        return found;
    }

    List<Finding> of(QueueRow waiting) {
        return isOld(waiting.getSince())
                ? List.of(new Finding(
                        "work",
                        "PackageBacklogOld",
                        false,
                        subjectOf("pkg", "packages", waiting.getName()),
                        "a version of %s has waited for %s since %s"
                                .formatted(waiting.getName(), waiting.getSite(), waiting.getSince()),
                        "see with waybill link list whether the link is down, or that site refuses the version"))
                : List.of();
    }

    List<Finding> of(ClusterInfo cluster) {
        return cluster.getQuorum()
                ? List.of()
                : List.of(new Finding(
                        "work",
                        "NoQuorum",
                        true,
                        subjectOf("cluster", "clusters", cluster.getName()),
                        "in the cluster %s, %d of %d nodes are members"
                                .formatted(
                                        cluster.getName(),
                                        cluster.getNodes().size(),
                                        cluster.getConfigured().size()),
                        "start the missing ones, or take those that are gone out with waybill cluster remove"));
    }

    List<Finding> of(FilesetInfo fileset) {
        List<Finding> found = new ArrayList<>();
        Finding.Subject subject = subjectOf("fs", "folders", fileset.getName());
        if (fileset.getConflicts() > 0) {
            found.add(new Finding(
                    "work",
                    "OpenConflicts",
                    false,
                    subject,
                    "the fileset %s has %s to resolve"
                            .formatted(fileset.getName(), counted(fileset.getConflicts(), "conflict")),
                    "choose for each which version to keep; waybill fs conflicts lists them"));
        }
        for (ReplicaInfo replica : fileset.getReplicas()) {
            for (String trouble : replica.getTroubles()) {
                boolean withheld = trouble.startsWith("MassDelete") || trouble.startsWith("DiskGone");
                found.add(new Finding(
                        "work",
                        withheld ? "DeletionsHeld" : "FolderWaiting",
                        false,
                        subject,
                        "the replica %s of %s says: %s".formatted(replica.getName(), fileset.getName(), trouble),
                        withheld
                                ? "on that machine, put the files back, or sync with --allow-mass-delete if they are to go"
                                : "remove that cause on its machine; waybill fs status shows what is in the way"));
            }
        }
        return found;
    }

    private boolean isOld(@Nullable Instant since) {
        return since != null && since.plus(OLD).isBefore(now);
    }

    private static Finding ofLink(String name, boolean urgent, String site, String cause, String remedy) {
        return new Finding(
                "links", name, urgent, new Finding.Subject("Link to " + site, "spool", "", ""), cause, remedy);
    }

    private static Finding.Subject subjectOf(String service, String page, String name) {
        return new Finding.Subject(name, service, name, page(page, name));
    }

    private static String nameOf(GroupInfo group) {
        return (group.getRoute() != null ? "the route to " : "the group ") + group.getGroup();
    }

    private static String page(String page, String name) {
        return page + "?name=" + URLEncoder.encode(name, UTF_8);
    }

    private static String quoted(String name) {
        return name.matches("[\\w.:/@-]+") ? name : "'" + name.replace("'", "'\\''") + "'";
    }

    private static String counted(long count, String thing) {
        return String.format(Locale.ROOT, "%,d %s%s", count, thing, count == 1 ? "" : "s");
    }
}
