package io.waybill.spool;

import static io.waybill.spool.SpoolSites.arrived;
import static io.waybill.spool.SpoolSites.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.site.ItemQueued;
import io.waybill.avro.site.LossNoticed;
import io.waybill.avro.site.LostItems;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.MessageItem;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.sites.rules.SiteProblems;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Three sites send numbered messages to one another, under cuts, kills, restores, snapshots, clones that take turns, wrong
 * clocks, prunes, changes of rights and files carried by hand. Each accepted message must arrive once, in order and never while
 * it is denied, unless its sender has lost it by going back in time, or had pruned it when it was needed again and has said
 * so. {@code -Dseeds=500} searches for longer.
 */
class StreamSimulationTest {
    private static final List<String> NAMES = List.of("office", "aurora", "borealis");

    private record File(String from, String to, List<byte[]> entries) {}

    private SimulatedSites<SpoolService> sites;
    private Random random;
    private final Map<String, List<MemoryHost>> copies = new HashMap<>();
    private final List<File> files = new ArrayList<>();
    private final Set<Integer> reportedLost = new HashSet<>();
    private final Map<String, Set<Integer>> acknowledged = new HashMap<>();
    private final Set<Integer> lostWithTheirSender = new HashSet<>();

    /** Has, for each site, the spool that it has last been seen to deny, and how many messages that had then. */
    private final Map<String, Map.Entry<String, Integer>> denied = new HashMap<>();

    private int denials;
    private int puts;
    private int rollbacks;

    static LongStream seeds() {
        return LongStream.rangeClosed(1, Integer.getInteger("seeds", 4));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void eachAcceptedMessageArrivesOnceAndInOrderOrIsLostForAnAdmittedReason(long seed) {
        random = new Random(seed);
        sites = SpoolSites.of(seed, NAMES);
        sites.host("aurora").withClockError(Duration.ofDays(-1000));

        sites.injectFaults(this::step);
        NAMES.forEach(site -> others(site).forEach(other -> sites.allow(site, other, "write:spool")));
        // A lane that has had too many gaps goes on the next day.
        NAMES.forEach(site -> sites.host(site).withClockError(Duration.ofDays(1002)));
        sites.clock().pass(Duration.ofMinutes(11));

        NAMES.forEach(from -> others(from).forEach(to -> checkStream(from, to)));
        assertThat(rollbacks).isGreaterThan(5);
        assertThat(denials).isGreaterThan(5);
        assertThat(acknowledged.values().stream().mapToInt(Set::size).sum()).isGreaterThan(puts / 4);
    }

    private void step() {
        denied.forEach((site, spool) ->
                assertThat(arrived(sites.service(site), spool.getKey())).hasSize(spool.getValue()));
        String site = NAMES.get(random.nextInt(NAMES.size()));
        String other = others(site).get(random.nextInt(2));
        IntStream.range(0, 3)
                .forEach(each -> put(NAMES.get(each), others(NAMES.get(each)).get(random.nextInt(2))));
        List<MemoryHost> earlier = copies.computeIfAbsent(site, absent -> new ArrayList<>());
        switch (random.nextInt(40)) {
            case 0, 1, 2 -> earlier.add(sites.host(site).copy());
            case 3, 4, 5, 6 -> goBack(site, earlier);
            case 7 -> sites.streams(site).log().prune();
            case 8 -> sites.host(site).withClockError(Duration.ofDays(random.nextInt(2000) - 1000));
            case 9, 10, 11 -> attempt(() -> files.add(new File(site, other, sites.export(site, other))));
            case 12, 13, 14, 15 -> {
                if (!files.isEmpty()) {
                    File file = files.get(Math.max(0, files.size() - 1 - random.nextInt(4)));
                    attempt(() -> sites.take(file.from(), file.to(), file.entries()));
                }
            }
            case 16, 17, 18, 19 -> attempt(() -> changeRight(site, other));
            default -> {}
        }
    }

    /** A site that has gone back in time may have the spool denied already. */
    private void changeRight(String site, String other) {
        Map.Entry<String, Integer> former = denied.remove(site);
        if (former != null) {
            sites.allow(site, former.getKey().replaceFirst("/.*", ""), "write:spool:" + former.getKey());
            return;
        }
        String spool = other + "/" + List.of(Priority.values()).get(random.nextInt(3));
        sites.allow(site, other, "write:spool:" + spool);
        sites.deny(site, other, "write:spool:" + spool);
        denied.put(site, Map.entry(spool, arrived(sites.service(site), spool).size()));
        denials++;
    }

    /** The branch that is left may return later, as the other half of a cloned disk does. */
    private void goBack(String site, List<MemoryHost> earlier) {
        if (!earlier.isEmpty()) {
            MemoryHost copy = earlier.get(Math.max(0, earlier.size() - 1 - random.nextInt(3)));
            noteLosses(site);
            denied.remove(site);
            earlier.add(sites.host(site).copy());
            sites.replace(
                    site,
                    random.nextBoolean()
                            ? copy.copy()
                            : copy.restored(sites.clock().now().truncatedTo(ChronoUnit.MILLIS)));
            Set<Integer> kept = queued(site).map(StreamSimulationTest::entryOf).collect(Collectors.toSet());
            acknowledged.getOrDefault(site, Set.of()).stream()
                    .filter(entry -> !kept.contains(entry))
                    .forEach(lostWithTheirSender::add);
            rollbacks++;
        }
    }

    private void put(String from, String to) {
        int number = ++puts;
        Priority priority = List.of(Priority.values()).get(random.nextInt(3));
        ForwardMessage message =
                numbered(from + "/" + priority, number, random.nextInt(30) == 0 ? 70_000 : 8, priority);
        sites.service(from).submit("writer", List.of(Call.of(to, message))).thenAccept(answers -> {
            if (answers.get(0) instanceof Spooled) {
                acknowledged.computeIfAbsent(from, absent -> new HashSet<>()).add(number);
            }
        });
    }

    /** A file cannot be written or read while a site's log is out of reach. */
    private static void attempt(Runnable work) {
        try {
            work.run();
        } catch (RefusedException e) {
            assertThat(e.refusal().getKind() == RefusalKind.UNAVAILABLE || SiteProblems.EPOCH_ENDED.is(e.refusal()))
                    .as(e.getMessage())
                    .isTrue();
        }
    }

    private void checkStream(String from, String to) {
        noteLosses(from);
        assertThat(sites.link(from, to).getBacklog())
                .as("the backlog from %s to %s", from, to)
                .isZero();
        assertThat(queued(from).map(StreamSimulationTest::entryOf))
                .containsAll(acknowledged.get(from).stream()
                        .filter(entry -> !lostWithTheirSender.contains(entry))
                        .toList());
        for (Priority priority : Priority.values()) {
            String spool = from + "/" + priority;
            List<Integer> sent = queued(from)
                    .filter(event -> event.key().equals(to)
                            && ((ItemQueued) event.payload())
                                    .getLane()
                                    .getSubject()
                                    .equals(spool))
                    .map(StreamSimulationTest::entryOf)
                    .toList();
            List<Integer> arrived = arrived(sites.service(to), spool);
            assertThat(arrived).as("%s at %s", spool, to).doesNotHaveDuplicates();
            assertThat(SpoolSites.spooled(sites.service(to), spool))
                    .allMatch(message -> from.equals(message.getOrigin()));
            // What was reported lost may still come, and late, from a copy of its sender that has it.
            List<Integer> due =
                    sent.stream().filter(entry -> !reportedLost.contains(entry)).toList();
            assertThat(arrived.stream().filter(due::contains))
                    .as("%s at %s", spool, to)
                    .containsExactlyElementsOf(due);
        }
    }

    private void noteLosses(String site) {
        for (Event noticed : sites.streams(site).log().events()) {
            if (noticed.payload() instanceof LossNoticed loss && !loss.getHere()) {
                LostItems lost = loss.getLost();
                queued(site)
                        .filter(event -> event.key().equals(noticed.key())
                                && event.payload() instanceof ItemQueued item
                                && item.getLane().equals(lost.getLane())
                                && item.getPosition().getNumber() >= lost.getFrom()
                                && item.getPosition().getNumber() <= lost.getThrough())
                        .forEach(event -> reportedLost.add(entryOf(event)));
            }
        }
    }

    private Stream<Event> queued(String site) {
        return sites.streams(site).log().events().stream()
                .filter(event -> event.payload() instanceof ItemQueued item
                        && item.getItem().getBody() instanceof MessageItem);
    }

    private static int entryOf(Event queued) {
        return ((MessageItem) ((ItemQueued) queued.payload()).getItem().getBody())
                .getMessage()
                .getEntry();
    }

    private static List<String> others(String site) {
        return NAMES.stream().filter(other -> !other.equals(site)).toList();
    }
}
