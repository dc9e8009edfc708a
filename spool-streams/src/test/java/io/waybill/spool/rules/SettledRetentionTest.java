package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Connect;
import io.waybill.avro.spool.Connected;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.Disconnect;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.EndSession;
import io.waybill.avro.spool.Fate;
import io.waybill.avro.spool.Inquire;
import io.waybill.avro.spool.ListSessions;
import io.waybill.avro.spool.MessageStatus;
import io.waybill.avro.spool.OpenDoor;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.RemoveRoute;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.RetainedWanted;
import io.waybill.avro.spool.SessionInfo;
import io.waybill.avro.spool.SessionList;
import io.waybill.avro.spool.SessionRemoved;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Subscribe;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.TrimSettled;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.spool.rules.state.ClientSession;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The retention that MQTT gives its spool, and the other ways in which a message could go that a session waits for. */
class SettledRetentionTest {
    private static final Duration WEEK = Duration.ofDays(7);

    private final GroupFixture queue = new GroupFixture();
    private final Map<String, Long> connections = new HashMap<>();

    @BeforeEach
    void openWithoutAGroup() {
        queue.call(new RemoveSpool(true));
        queue.call(new OpenDoor("door", "node", "here"));
    }

    @AfterEach
    void theStateFollowsFromTheEvents() {
        queue.log.verify();
    }

    private void subscribe(String client, String filter, int qos, long expirySeconds) {
        long connection = ((Connected) queue.call(new Connect(client, "door", false, expirySeconds, null, false)))
                .getConnection();
        connections.put(client, connection);
        queue.call(new Subscribe(
                client, connection, new Subscription(filter, null, qos, false, false, 0, 0L), RetainedWanted.NEVER));
    }

    private void leaveSubscribed(String client, String filter, int qos) {
        subscribe(client, filter, qos, ClientSession.FOR_EVER);
        queue.call(new Disconnect(client, "door", connections.get(client), true, ClientSession.FOR_EVER, 0L));
    }

    private void publish(String... subjects) {
        Stream.of(subjects).forEach(subject -> queue.put(1, draft -> draft.setSubject(subject)));
    }

    private SpoolInfo info() {
        return queue.read(new ShowSpool(false), SpoolInfo.class);
    }

    private List<SessionInfo> sessions() {
        return queue.read(new ListSessions(""), SessionList.class).getSessions();
    }

    @Test
    void ageTakesOnlyWhatNobodyWaitsForAndTheRestOnceItIsSettled() {
        queue.set(set -> set.setSubjects(List.of("group")));
        queue.call(new SetRoute(new Destination("shore", "jobs", Priority.NORMAL), List.of("route"), null));
        leaveSubscribed("away", "session/#", 1);
        leaveSubscribed("casual", "#", 0);
        publish("other", "group", "other", "route", "session/a", "other");
        queue.put(
                1,
                draft -> draft.setSubject("session/b")
                        .setMqtt(Publication.newBuilder().setQos(0).build()));
        queue.pass(WEEK.plusSeconds(1));

        assertThat(queue.stored()).containsExactly(2L, 4L, 5L);
        assertThat(sessions()).extracting(SessionInfo::getHolding).containsExactly(true, false);
        assertThat(queue.log.tasks(TrimSettled.class)).hasSizeLessThan(2);

        queue.ack(queue.take(1));
        queue.pass(2);
        assertThat(queue.stored()).containsExactly(4L, 5L);
        assertThat(queue.call(new EndSession("away"))).isEqualTo(new SessionRemoved(1, List.of(), false, false));
        queue.call(new RemoveRoute(new Destination("shore", "jobs", Priority.NORMAL)));
        queue.pass(2);
        assertThat(queue.stored()).isEmpty();
        assertThat(info().getDropped()).isEqualTo(7);
        assertThat(queue.counts()).containsOnly(0L);
        assertThat(queue.refusalOf(new EndSession("away"))).isEqualTo("NoSuchSession");
    }

    @Test
    void anAbsentSessionHoldsOnlyItsOwnMessagesAndPublishersAreRefusedOnceThoseFillTheSpool() {
        queue.advise(advice -> advice.setMaxMessages(3L));
        leaveSubscribed("away", "rare", 1);
        publish("rare", "a", "a", "a", "a", "a");
        queue.pass(3);
        assertThat(queue.stored()).containsExactly(1L, 5L, 6L);

        publish("rare", "rare", "rare");
        queue.pass(3);
        assertThat(queue.stored()).containsExactly(1L, 7L, 8L, 9L);
        assertThat(queue.refusalOf(new SpoolMessage(SpoolSamples.message("more"))))
                .isEqualTo("SpoolFull");
        assertThat(info().getFullOfUnsettled()).isTrue();
        assertThat(queue.log.tasks(TrimSettled.class)).isEmpty();

        queue.call(new EndSession("away"));
        assertThat(queue.call(new SpoolMessage(SpoolSamples.message("more")))).isEqualTo(new Spooled(10L));
    }

    @Test
    void aSteadyFlowOfOtherMessagesDoesNotLetTheSpoolGrowForEver() {
        queue.advise(advice -> advice.setMaxMessages(20L));
        leaveSubscribed("away", "kept", 1);
        for (int round = 0; round < 200; round++) {
            publish("kept", "other");
            queue.pass(Duration.ofMillis(300));
        }
        assertThat(info().getMessages()).isBetween(20L, 40L);
        assertThat(info().getFullOfUnsettled()).isTrue();
    }

    @Test
    void theLastOfManySessionsIsAskedToo() {
        IntStream.range(1000, 2100).forEach(number -> leaveSubscribed("c" + number, "to/" + number, 1));
        publish("to/1000", "other", "to/2099");
        queue.pass(WEEK.plusSeconds(1));
        assertThat(queue.stored()).containsExactly(1L, 3L);
    }

    @Test
    void aSessionThatEndsWithItsConnectionHoldsMessagesWhileItIsBehind() {
        subscribe("slow", "#", 1, 0);
        publish("a", "b");
        queue.call(new Dispatch("slow", connections.get("slow"), List.of(), 1L, null, null, null, true));
        queue.pass(WEEK.plusSeconds(1));
        assertThat(queue.stored()).containsExactly(2L);
        queue.call(new Dispatch("slow", connections.get("slow"), List.of(), 2L, null, null, null, false));
        queue.pass(2);
        assertThat(queue.stored()).isEmpty();
    }

    @Test
    void neitherADiscardNorDropAckedTakesWhatASessionWaitsFor() {
        queue.set(set -> set);
        queue.advise(advice -> advice.setDropAcked(true));
        leaveSubscribed("away", "a", 1);
        publish("a", "b");
        queue.ack(queue.take(2));
        queue.call(new SetReplayPointer(2L, false, null));
        queue.call(new Discard(null));
        queue.pass(1);
        assertThat(queue.stored()).containsExactly(1L);
        queue.call(new EndSession("away"));
        queue.pass(1);
        assertThat(queue.stored()).isEmpty();
    }

    @Test
    void anOperatorsAgeEndsSessionsThatAreAwayAlreadyAndThoseThatLeaveLater() {
        leaveSubscribed("before", "a", 1);
        subscribe("present", "a", 1, ClientSession.FOR_EVER);
        queue.advise(advice -> advice.setEndSessionsAfterMillis(60_000L));
        queue.pass(30);
        leaveSubscribed("later", "a", 1);
        queue.pass(31);
        assertThat(sessions()).extracting(SessionInfo::getClient).containsExactly("later", "present");
        queue.pass(30);
        assertThat(sessions()).extracting(SessionInfo::getClient).containsExactly("present");
        assertThat(info().getExpiredSessions()).isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void theDefaultOfRelease2IsReplacedBeforeItDropsAnything(boolean doorOpensFirst) {
        queue.call(new RemoveSpool(true));
        queue.log.useEdition(Edition.SECOND);
        queue.call(new OpenDoor("door", "node", "here"));
        leaveSubscribed("away", "a", 1);
        publish("a", "b");
        assertThat(info().getWhenFull()).isEqualTo(WhenFull.DROP_OLDEST);

        queue.log.useEdition(Edition.THIRD);
        if (doorOpensFirst) {
            queue.call(new OpenDoor("next", "node", "here"));
        }
        queue.pass(WEEK.plusSeconds(1));
        assertThat(queue.stored()).containsExactly(1L);
        assertThat(info().getWhenFull()).isEqualTo(WhenFull.DROP_SETTLED);
    }

    @Test
    void anAgeThatTheOperatorGivesDropsUnsettledMessagesTooAndCountsThem() {
        leaveSubscribed("away", "a", 1);
        queue.advise(advice -> advice.setKeepForMillis(60_000L));
        queue.put(1, draft -> draft.setExpires(PartitionSandbox.START.plusSeconds(5)));
        publish("a");
        queue.pass(10);
        queue.pass(60);
        assertThat(List.of(info().getMessages(), info().getDropped(), info().getExpired()))
                .containsExactly(0L, 1L, 1L);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4})
    void whateverHappensASessionGetsAllThatWasTakenForItAndNothingElseStays(long seed) {
        Random random = new Random(seed);
        Map<String, NavigableSet<Long>> owed = new TreeMap<>(Map.of("a", new TreeSet<>(), "b", new TreeSet<>()));
        owed.keySet().forEach(client -> subscribe(client, client, 1, 3600));
        queue.advise(advice -> advice.setMaxMessages(30L));
        for (int step = 0; step < 400; step++) {
            String subject = List.of("a", "b", "c").get(random.nextInt(3));
            NavigableSet<Long> waiting = owed.getOrDefault(subject, new TreeSet<>());
            if (random.nextInt(subject.equals("a") ? 20 : 3) > 0) {
                if (queue.call(new SpoolMessage(SpoolSamples.draft("x".repeat(5000))
                                .setSubject(subject)
                                .build()))
                        instanceof Spooled spooled) {
                    waiting.add(spooled.getSeq());
                }
            } else if (!waiting.isEmpty()) {
                queue.call(new Dispatch(
                        subject, connections.get(subject), List.of(), waiting.pollFirst(), null, null, null, false));
            }
            queue.pass(Duration.ofMillis(random.nextInt(900)));
            owed.values()
                    .forEach(all -> assertThat(all)
                            .allMatch(seq -> queue.read(new Inquire(seq), MessageStatus.class)
                                            .getStatus()
                                    == Fate.SPOOLED));
        }
        queue.pass(WEEK.plusSeconds(1));
        queue.pass(2);
        assertThat(info().getMessages())
                .isEqualTo(owed.values().stream().mapToInt(Set::size).sum())
                .isLessThan(60);
    }
}
