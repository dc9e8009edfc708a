package io.waybill.spool.rules;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Cancel;
import io.waybill.avro.spool.DeliveryPage;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.MessagesExpired;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.ReadSpool;
import io.waybill.avro.spool.SetCheckpointPointer;
import io.waybill.avro.spool.SetReplayPointer;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpaceFreed;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.testkit.PartitionSandbox;
import io.waybill.eventlog.testkit.RulebookSimulation;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Random calls on two spools, among crashes, repeats and clock jumps, compared with a plain model at every step. */
class SpoolSimulationTest {
    private static final List<String> NAMES = List.of("a", "ab");

    @Property(seed = "5", tries = 25)
    void spoolsBehaveAsTheModelDoes(@ForAll long seed) {
        assertThat(RulebookSimulation.run(SpoolRulebook.RULES, new Player(0), seed, 120)
                        .events())
                .isNotEmpty();
    }

    /** A backlog of many blocks, so that discards stay pending while other calls come. */
    @Property(seed = "6", tries = 2)
    void theyDoSoWhileSpaceIsStillBeingFreed(@ForAll long seed) {
        assertThat(RulebookSimulation.run(SpoolRulebook.RULES, new Player(260), seed, 260)
                        .events())
                .anyMatch(event -> event.payload() instanceof SpaceFreed);
    }

    private static final class Player implements RulebookSimulation.Player {
        private final Map<String, SpoolModel> models = Map.of("a", new SpoolModel(), "ab", new SpoolModel());
        private int backlog;
        private int seenEvents;

        Player(int backlog) {
            this.backlog = backlog;
        }

        @Override
        public RulebookSimulation.Move next(Random random, PartitionSandbox sandbox) {
            String name = NAMES.get(random.nextInt(2));
            SpoolModel model = models.get(name);
            Message.Builder draft = SpoolSamples.draft("x".repeat(backlog > 0 || random.nextInt(4) == 0 ? 16_500 : 5));
            if (random.nextInt(4) > 0) {
                draft.setKeys(Map.of("1", random.nextLong(10)));
            }
            return new RulebookSimulation.Move(
                    name,
                    switch (backlog-- > 0 ? 11 : random.nextInt(12)) {
                        case 0 -> new WriteCheckpoint(draft.build(), random.nextInt(3) == 0, pattern(random));
                        case 1 -> new Discard(pattern(random));
                        case 2, 3 ->
                            new SetReplayPointer(random.nextLong(model.replayPointer - 1, model.last + 2), false, null);
                        case 4 -> new SetCheckpointPointer(random.nextLong(model.last + 2));
                        case 5 -> new Cancel(random.nextLong(model.replayPointer, model.last + 2));
                        case 6 ->
                            new SpoolMessage(draft.setExpires(sandbox.now().plusSeconds(random.nextInt(600)))
                                    .build());
                        default -> new SpoolMessage(draft.build());
                    });
        }

        private static @Nullable Pattern pattern(Random random) {
            long low = random.nextLong(10);
            return random.nextInt(4) == 0 ? null : SpoolSamples.key(low, low + random.nextInt(4));
        }

        @Override
        public void answered(RulebookSimulation.Move move, SpecificRecord answer, Instant time) {
            String told = answer instanceof Refusal refusal
                    ? refusal.getError()
                    : answer instanceof Spooled spooled ? String.valueOf(spooled.getSeq()) : "done";
            assertThat(told)
                    .as(move.command().getSchema().getName())
                    .isEqualTo(models.get(move.key()).apply(move.command(), time));
        }

        @Override
        public void check(Random random, PartitionSandbox sandbox) {
            for (Event event : sandbox.events().stream().skip(seenEvents).toList()) {
                seenEvents++;
                if (event.payload() instanceof MessagesExpired expired) {
                    assertThat(expired.getMessages())
                            .allMatch(message -> models.get(event.key()).expire(message.getSeq(), event.time()));
                }
            }
            for (String name : NAMES) {
                Pattern pattern = pattern(random);
                assertThat(SpoolSamples.replay(
                                query -> (DeliveryPage) sandbox.read(name, query), new ReadSpool(null, pattern, true)))
                        .isEqualTo(models.get(name).replay(pattern, sandbox.now()));
                if (sandbox.read(name, new ShowSpool(false)) instanceof SpoolInfo info && !info.getSweeping()) {
                    assertThat(info.getMessages()).isEqualTo(models.get(name).size());
                }
            }
        }
    }
}
