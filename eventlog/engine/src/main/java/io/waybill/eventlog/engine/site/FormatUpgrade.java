package io.waybill.eventlog.engine.site;

import io.waybill.avro.RefusalKind;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import java.time.Duration;
import java.util.List;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.common.errors.GroupIdNotFoundException;

/** Moves a site that an older release has stored to this release's format. A site runs one release at a time. */
public final class FormatUpgrade {
    public static final Problem UNFINISHED = new Problem("UpgradeUnfinished", RefusalKind.CONFLICT);

    /** A node that has stopped keeps its place in Kafka's groups for ten seconds. */
    private static final Duration STOP_TIMEOUT = Duration.ofSeconds(25);

    private static final Duration POLL = Duration.ofMillis(500);

    private FormatUpgrade() {}

    /** Raises the format, which locks older releases out. Throws while another node runs, which none can if {@code alone}. */
    public static void run(KafkaLog log, SiteManifest manifest, boolean alone) {
        run(log, manifest, alone, STOP_TIMEOUT);
    }

    static void run(KafkaLog log, SiteManifest manifest, boolean alone, Duration stopTimeout) {
        long deadline = System.nanoTime() + stopTimeout.toNanos();
        while (manifest.format() < Edition.NEWEST && manifest.latestFormat() < Edition.NEWEST) {
            List<String> running = alone ? List.of() : runningHosts(log, manifest);
            if (running.isEmpty()) {
                manifest.raiseFormat();
            } else if (System.nanoTime() - deadline > 0) {
                throw UNFINISHED.exception(
                        "nodes of an older release are running this site, on %s; stop them all, and then start the upgraded ones",
                        String.join(", ", running));
            } else {
                Futures.await(Futures.delay(POLL));
            }
        }
    }

    private static List<String> runningHosts(KafkaLog log, SiteManifest manifest) {
        return manifest.services().stream()
                .flatMap(service -> membersOf(log, new ServiceTopics(service).application()).stream())
                .map(member -> member.host().replaceFirst("^/", ""))
                .distinct()
                .sorted()
                .toList();
    }

    private static List<MemberDescription> membersOf(KafkaLog log, String group) {
        try {
            return Futures.await(
                            log.admin().describeConsumerGroups(List.of(group)).all())
                    .values()
                    .stream()
                    .flatMap(description -> description.members().stream())
                    .toList();
        } catch (GroupIdNotFoundException neverUsed) {
            return List.of();
        }
    }
}
