package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.DropDead;
import io.waybill.avro.spool.Extend;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.Leased;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.RemoveGroup;
import io.waybill.avro.spool.RemoveSpool;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.ShowGroup;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Start;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.WhenFull;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RulebookSimulation;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolProblems;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.LongStream;
import org.apache.avro.specific.SpecificRecord;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Random workers and operators on one spool, among crashes, repeats and clock jumps. {@code -Dseeds=1000} makes it longer. */
class GroupSimulationTest {
    private static final List<String> GROUPS = List.of("all", "some");

    static LongStream seeds() {
        return LongStream.range(0, Integer.getInteger("seeds", 12));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void noMessageIsLeasedTwiceSettledTwiceOutOfItsKeysOrderOrForgotten(long seed) {
        Player player = new Player();
        PartitionSandbox log = RulebookSimulation.run(SpoolRulebook.RULES, player, seed, 250);

        log.moveClock(Duration.ofDays(1));
        for (String group : List.copyOf(player.model.teams.keySet())) {
            log.submit(
                    "jobs",
                    SetGroup.newBuilder().setGroup(group).setPaused(false).build());
            SpecificRecord answer;
            do {
                answer = log.submit("jobs", new Take(group, 5, 1 << 20, "last", false));
                if (answer instanceof Leased leased) {
                    log.submit("jobs", new Acknowledge(group, receiptsOf(leased)));
                }
            } while (!(answer instanceof Refusal refusal && SpoolProblems.NOTHING_WAITS.is(refusal)));
            player.check(new Random(0), log);
            assertThat(player.model.teams.get(group).open).isEmpty();
        }
    }

    private static List<String> receiptsOf(Leased leased) {
        return Spans.numbers(leased.getMessages()).stream()
                .map(seq -> leased.getLease() + "-" + seq)
                .toList();
    }

    private static final class Player implements RulebookSimulation.Player {
        private final GroupModel model = new GroupModel();
        private final Map<String, List<String>> receipts = Map.of("all", new ArrayList<>(), "some", new ArrayList<>());
        private long last;
        private int seen;

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            String group = GROUPS.get(random.nextInt(2));
            List<String> held = receipts.get(group);
            List<String> one = held.isEmpty()
                    ? List.of("1-1")
                    : List.of(held.get(Math.max(held.size() - 1 - random.nextInt(4), 0)));
            return new RulebookSimulation.Move(
                    "jobs",
                    switch (random.nextInt(20)) {
                        case 0, 1, 2, 3, 4 -> new Take(group, random.nextInt(1, 5), 20_000, "w", false);
                        case 5, 6 -> new Acknowledge(group, one);
                        case 7, 8 -> new Retry(group, one, "failed");
                        case 9 -> random.nextBoolean() ? new Bury(group, one, "bad") : new Extend(group, one);
                        case 10 -> random.nextBoolean() ? new GiveBack(group, one, null) : new Redrive(group, 0L, null);
                        case 11, 12 -> rare(random, group);
                        default -> new SpoolMessage(message(random, sandbox.now()));
                    });
        }

        private SpecificRecord rare(Random random, String group) {
            SetGroup.Builder set = SetGroup.newBuilder()
                    .setGroup(group)
                    .setMaxTries(3)
                    .setAckWaitMillis(200_000L)
                    .setSubjects(group.equals("all") ? List.of() : List.of("a/#"));
            return switch (model.teams.containsKey(group) ? random.nextInt(12) : 0) {
                case 0, 1 -> set.setPaused(random.nextInt(4) == 0).build();
                case 2 ->
                    set.setFrom(new Start(random.nextLong(1, last + 2), null)).build();
                case 3, 4 -> new Cancel(random.nextLong(last + 1));
                case 5 -> new SetReplayPointer(random.nextLong(last + 1), false, null);
                case 6, 7 -> new Discard(null);
                case 8, 9 ->
                    new Advise(
                            random.nextLong(3) * 20,
                            null,
                            random.nextLong(3) * 900_000,
                            WhenFull.DROP_OLDEST,
                            random.nextBoolean(),
                            null,
                            null);
                case 10 -> new DropDead(group, 0L, null);
                default -> random.nextInt(3) == 0 ? new RemoveSpool(true) : new RemoveGroup(group);
            };
        }

        private static Message message(Random random, Instant now) {
            return SpoolSamples.draft("x".repeat(random.nextInt(8) == 0 ? 9000 : 5))
                    .setSubject(random.nextBoolean() ? "a/1" : "b")
                    .setOrderKey(random.nextBoolean() ? "k" + random.nextInt(2) : null)
                    .setDue(random.nextInt(4) == 0 ? now.plusSeconds(random.nextInt(600)) : null)
                    .setExpires(random.nextInt(5) == 0 ? now.plusSeconds(random.nextInt(900)) : null)
                    .build();
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            if (answer instanceof Leased leased) {
                receipts.get(((Take) move.command()).getGroup()).addAll(receiptsOf(leased));
            } else if (answer instanceof Spooled spooled) {
                last = spooled.getSeq();
            }
        }

        @Override
        public void check(Random random, PartitionSandbox sandbox) {
            List<Event> events = sandbox.events();
            events.subList(seen, events.size()).forEach(model::apply);
            seen = events.size();
            if (sandbox.read("jobs", new ShowSpool(false)) instanceof SpoolInfo spool) {
                assertThat(spool.getMessages()).isEqualTo(model.size());
            }
            model.teams.forEach((name, team) -> {
                GroupInfo shown = (GroupInfo) sandbox.read("jobs", new ShowGroup(name));
                assertThat(List.of(shown.getInFlight(), shown.getDead()))
                        .isEqualTo(List.of(team.leased.size(), (long) team.dead.size()));
                if (!shown.getCounting()) {
                    assertThat(shown.getWaiting()).isEqualTo(team.open.size() - team.leased.size());
                }
            });
        }
    }
}
