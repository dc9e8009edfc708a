package io.waybill.spool.rules;

import static io.waybill.spool.rules.SpoolSamples.message;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.ClientConnected;
import io.waybill.avro.spool.ClientDisconnected;
import io.waybill.avro.spool.CloseDoor;
import io.waybill.avro.spool.Connect;
import io.waybill.avro.spool.Connected;
import io.waybill.avro.spool.Disconnect;
import io.waybill.avro.spool.Dispatch;
import io.waybill.avro.spool.DoorOpened;
import io.waybill.avro.spool.DoorRemoved;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.ListGroups;
import io.waybill.avro.spool.LossesCounted;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessageSpooled;
import io.waybill.avro.spool.OpenDoor;
import io.waybill.avro.spool.Outgoing;
import io.waybill.avro.spool.PacketHeld;
import io.waybill.avro.spool.PacketReleased;
import io.waybill.avro.spool.Parting;
import io.waybill.avro.spool.Publication;
import io.waybill.avro.spool.PublishOnce;
import io.waybill.avro.spool.ReadSession;
import io.waybill.avro.spool.ReleasePacket;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.RetainedWanted;
import io.waybill.avro.spool.SessionEnded;
import io.waybill.avro.spool.SessionState;
import io.waybill.avro.spool.Subscribe;
import io.waybill.avro.spool.Subscription;
import io.waybill.avro.spool.TakeoverNoted;
import io.waybill.avro.spool.TendSession;
import io.waybill.avro.spool.Unsubscribe;
import io.waybill.avro.spool.Will;
import io.waybill.avro.spool.WillPublished;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RuleScenario;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.spool.rules.sessions.SessionTrafficRules;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SessionRulesTest {
    private static final String DOOR = "door";
    private static final Message LAST_WORDS = message("gone");

    private static RuleScenario connected(long expirySeconds, Will will) {
        return SpoolSamples.spoolOf(1)
                .given(
                        new DoorOpened(DOOR, "node", "here"),
                        new ClientConnected("c", "tester", DOOR, 1L, expirySeconds, will));
    }

    @Test
    void aPacketIdThatIsInUseSpoolsNothing() {
        RuleScenario session = connected(60, null);
        session.when(new PublishOnce("c", 1L, 7, message("a"), false))
                .then(new MessageSpooled(2L, message("a")), new PacketHeld("c", 7, SpoolMessages.digest(message("a"))));
        session.when(new PublishOnce("c", 1L, 7, message("a"), false)).then();
        session.when(new ReleasePacket("c", 1L, 7)).then(new PacketReleased("c", 7));
        session.when(new PublishOnce("c", 1L, 7, message("b"), false))
                .then(new MessageSpooled(3L, message("b")), new PacketHeld("c", 7, SpoolMessages.digest(message("b"))));
    }

    @Test
    void aConnectionThatHasLostItsSessionChangesNothingOfIt() {
        RuleScenario session = connected(60, null)
                .given(
                        new ClientDisconnected("c", Parting.TAKEN_OVER, 60L, 0L),
                        new ClientConnected("c", "tester", DOOR, 2L, 60L, new Will(LAST_WORDS, 0L, 0L, null)));
        session.when(new PublishOnce("c", 1L, 7, message("late"), false)).thenRefused(SpoolProblems.SESSION_TAKEN_OVER);
        session.when(new Disconnect("c", DOOR, 1L, false, 0L, 0L)).then(new TakeoverNoted(DOOR, 1L));
    }

    @Test
    void aDelayedWillGoesOutAtTheEndOfItsSessionAtTheLatest() {
        connected(5, new Will(LAST_WORDS, 60L, 0L, null))
                .given(new ClientDisconnected("c", Parting.LOST, 5L, 0L))
                .after(Duration.ofSeconds(5))
                .when(new TendSession("c"))
                .then(
                        new MessageSpooled(2L, LAST_WORDS),
                        new WillPublished("c"),
                        new LossesCounted(0L, 0L, 1L),
                        new SessionEnded("c"));
    }

    @Test
    void aClockThatJumpsAheadEndsNoSession() {
        RuleScenario session = connected(3600, null)
                .given(new ClientDisconnected("c", Parting.FAREWELL, 3600L, 0L))
                .afterJump(Duration.ofDays(1));
        session.when(new TendSession("c"));
        assertThat(session.read(new ReadSession("c"), SessionState.class).getSubscriptions())
                .isEmpty();
    }

    @Test
    void aDoorThatIsClosedLosesItsClientsAndTakesNoMore() {
        RuleScenario session = connected(60, null);
        session.when(new CloseDoor(DOOR))
                .then(new ClientDisconnected("c", Parting.LOST, 60L, 0L), new DoorRemoved(DOOR));
        session.when(new Connect("c", DOOR, false, 60L, null, false)).thenRefused(SpoolProblems.DOOR_CLOSED);
    }

    @Test
    void aSubscriberHasOnlySoManyMessagesToSettle() {
        List<Outgoing> tooMany = Collections.nCopies(
                SessionTrafficRules.MAX_OUTGOING + 1,
                new Outgoing(1, 1L, 1, false, List.of(), null, false, null, null));
        connected(60, null)
                .when(new Dispatch("c", 1L, tooMany, 1L, null, null, null, false))
                .thenRefused(Problem.BAD_PARAMETER);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3, 4, 5, 6})
    void onceEverySessionHasEndedNoGroupOfTheirsIsLeft(long seed) {
        Clients clients = new Clients();
        PartitionSandbox log = RulebookSimulation.run(SpoolRulebook.RULES, clients, seed, 200);
        log.submit("mqtt", new OpenDoor("last", "node", "here"));
        for (int round = 0; round < 2; round++) {
            log.moveClock(Duration.ofDays(1));
            assertThat(Stream.generate(log::fireTimer).limit(1000).anyMatch(fired -> !fired))
                    .isTrue();
        }
        assertThat(log.tasks(TendSession.class)).isEmpty();
        assertThat(((GroupList) log.read("mqtt", new ListGroups("", false))).getGroups())
                .isEmpty();
        assertThat(List.of("c0", "c1", "c2"))
                .noneMatch(client -> log.read("mqtt", new ReadSession(client)) instanceof SessionState);
    }

    /** Three clients that come, go and take over from themselves, at a node that restarts. */
    private static final class Clients implements RulebookSimulation.Player {
        private final Map<String, Long> connections = new HashMap<>();
        private int doors;

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            String client = "c" + random.nextInt(3);
            String door = DOOR + doors;
            long connection = connections.getOrDefault(client, 0L);
            String group = random.nextBoolean() ? null : "$share/g/t";
            long expiry = random.nextInt(3) * 300L;
            Message retained = SpoolSamples.draft("x".repeat(random.nextInt(2)))
                    .setSubject("t")
                    .setMqtt(Publication.newBuilder().setRetain(true).build())
                    .build();
            return new RulebookSimulation.Move(
                    "mqtt",
                    switch (doors == 0 ? 0 : random.nextInt(24)) {
                        case 0 -> new OpenDoor(DOOR + ++doors, "node", "here");
                        case 1 -> random.nextInt(4) == 0 ? new RemoveSpool(true) : new CloseDoor(DOOR + (doors - 1));
                        case 2, 3, 4, 5, 6, 7 ->
                            new Connect(
                                    client,
                                    door,
                                    random.nextInt(4) == 0,
                                    expiry,
                                    random.nextBoolean() ? null : new Will(retained, random.nextLong(400), 0L, null),
                                    false);
                        case 8, 9, 10 -> new Disconnect(client, door, connection, random.nextBoolean(), expiry, 0L);
                        case 11, 12, 13, 14, 15 ->
                            new Subscribe(
                                    client,
                                    connection,
                                    new Subscription("t", group, 2, false, false, 0, 0L),
                                    RetainedWanted.ALWAYS);
                        case 16, 17 -> new Unsubscribe(client, connection, "t", group);
                        case 18, 19 -> new ReleasePacket(client, connection, random.nextInt(3));
                        default -> new PublishOnce(client, connection, random.nextInt(3), retained, false);
                    });
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            if (answer instanceof Connected connected) {
                connections.put(((Connect) move.command()).getClient(), connected.getConnection());
            }
        }
    }
}
