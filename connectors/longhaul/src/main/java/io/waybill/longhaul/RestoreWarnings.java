package io.waybill.longhaul;

import static java.util.concurrent.CompletableFuture.runAsync;

import io.waybill.avro.link.Restored;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Lineage;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Warns of the messages that a restore at either end of a link may have lost or doubled, for two weeks after both ends knew. */
final class RestoreWarnings {
    private static final Logger LOG = LoggerFactory.getLogger(RestoreWarnings.class);
    private static final Duration SHOWN_FOR = Duration.ofDays(14);

    private final Host host;
    private final Lineage lineage;
    private final String own;

    RestoreWarnings(Host host, String own) {
        this.host = host;
        this.own = own;
        lineage = host.lineage();
    }

    /** Returns the warning for the link to that site, or null if there is none. */
    @Nullable
    String about(String site) {
        Optional<String> ours = lineage.origin()
                .filter(origin ->
                        lineage.findNote("told " + site).map(this::isRecent).orElse(true))
                .map(origin -> text(own, site, origin.backedUp(), origin.restored()));
        Stream<String> theirs = lineage.notes("heard " + site + " ").stream()
                .map(note -> note.split(" ", -1))
                .filter(times -> isRecent(times[0]))
                .map(times -> text(site, own, Instant.parse(times[1]), Instant.parse(times[2])));
        String all = Stream.concat(ours.stream(), theirs).collect(Collectors.joining(" "));
        return all.isEmpty() ? null : all;
    }

    void log(String site) {
        Optional.ofNullable(about(site)).ifPresent(LOG::warn);
    }

    CompletableFuture<Void> recordTold(String site) {
        return runAsync(
                () -> lineage.proposeNote("told " + site, host.timers().now().toString()), host.blockingExecutor());
    }

    /** Records the other site's restore. That site announces it on every connection, and only the first time counts. */
    CompletableFuture<Void> heard(String site, String incarnation, Restored news) {
        String note = host.timers().now() + " " + news.getBackedUp() + " " + news.getRestored();
        return runAsync(
                () -> {
                    if (lineage.proposeNote("heard " + site + " " + incarnation, note)
                            .equals(note)) {
                        log(site);
                    }
                },
                host.blockingExecutor());
    }

    /** Completes when this node knows what the site's other nodes have heard, or cannot find out. */
    CompletableFuture<Void> refresh() {
        return runAsync(lineage::catchUp, host.blockingExecutor()).exceptionally(unreachable -> null);
    }

    private boolean isRecent(String time) {
        return host.timers().now().isBefore(Instant.parse(time).plus(SHOWN_FOR));
    }

    private static String text(String restored, String other, Instant from, Instant to) {
        return """
                %1$s was restored at %4$s from a backup of %3$s. It has lost the messages that it took from %2$s between \
                those times, and those that it had accepted for %2$s and not yet sent. What it sent in that time \
                arrives twice if it is spooled again. At %2$s, see what was delivered with \
                "waybill audit log spool --key %1$s --since %3$s", and send that again.""".formatted(restored, other, from, to);
    }
}
