package io.waybill.spool;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Done;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.testkit.SimulatedSites;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Two sites route a spool to each other, while faults strike. */
class RoutesSimulationTest {
    private static final int MESSAGES = 200;

    @ParameterizedTest
    @ValueSource(longs = {1, 2})
    void whatMatchesIsCopiedOnceInOrderAndNeverComesBack(long seed) {
        SimulatedSites<SpoolService> pair = SpoolSites.of(seed, SimulatedSites.PAIR);
        for (String site : SimulatedSites.PAIR) {
            Destination other = new Destination(SimulatedSites.otherThan(site), "log", Priority.BULK);
            assertThat(pair.service(site).call("log", new SetRoute(other, List.of("+/even"), null)))
                    .isEqualTo(new Done());
            AtomicInteger acknowledged = new AtomicInteger();
            pair.clock().every(Duration.ofMillis(900), () -> put(pair, site, acknowledged));
        }
        pair.injectFaults(() -> {});

        for (String site : SimulatedSites.PAIR) {
            List<Integer> arrived = SpoolSites.arrived(pair.service(site), "log");
            assertThat(arrived.stream().filter(entry -> entry / MESSAGES == SimulatedSites.PAIR.indexOf(site)))
                    .hasSize(MESSAGES);
            assertThat(arrived.stream()
                            .filter(entry -> entry / MESSAGES != SimulatedSites.PAIR.indexOf(site))
                            .map(entry -> entry % MESSAGES))
                    .containsExactlyElementsOf(IntStream.range(0, MESSAGES / 2)
                            .mapToObj(half -> 2 * half)
                            .toList());
            assertThat(pair.site(site).groups().routes("log").join().getGroups())
                    .extracting(GroupInfo::getWaiting)
                    .containsExactly(0L);
        }
    }

    private static void put(SimulatedSites<SpoolService> pair, String site, AtomicInteger acknowledged) {
        int number = acknowledged.get();
        Message message = Message.newBuilder()
                .setEntry(SimulatedSites.PAIR.indexOf(site) * MESSAGES + number)
                .setSubject(site + (number % 2 == 0 ? "/even" : "/odd"))
                .setBody(ByteBuffer.allocate(number % 20 == 0 ? 70_000 : 8))
                .build();
        if (number < MESSAGES) {
            pair.service(site)
                    .submit("writer", List.of(new Call("log", "put." + number, new SpoolMessage(message))))
                    .thenAccept(answers -> acknowledged.compareAndSet(
                            number, answers.get(0) instanceof Spooled ? number + 1 : number));
        }
    }
}
