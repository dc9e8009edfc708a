package io.waybill.longhaul;

import static io.waybill.longhaul.SpoolSite.arrived;
import static io.waybill.longhaul.SpoolSite.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.ShowSpool;
import io.waybill.avro.spool.SpoolInfo;
import io.waybill.avro.spool.Spooled;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.testkit.SitePair;
import java.time.Duration;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Writers at two sites send numbered messages to spools at the other, through the real forwarders, while faults strike. */
class LinkedSpoolsSimulationTest {
    private boolean writing = true;
    private int lives;

    private static Priority priorityOf(int number) {
        return List.of(Priority.values()).get(number / 2 % Priority.values().length);
    }

    /** The sites begin with one order for all priorities, as with release 1, and each goes over at some crash. */
    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void everyAcknowledgedMessageArrivesOnceAndInTheOrderOfItsPriority(long seed) {
        SitePair<SpoolSite> pair = SpoolSite.pair(seed, () -> ++lives > 20);
        List<Writer> writers = SitePair.NAMES.stream()
                .flatMap(site -> Stream.of("log", "photos").map(spool -> new Writer(pair, site, spool)))
                .toList();
        pair.injectFaults(() -> writers.forEach(Writer::checkNothingIsInvented));
        writing = false;
        pair.clock().pass(Duration.ofMinutes(1));
        for (Writer writer : writers) {
            assertThat(writer.acknowledged).isGreaterThan(100);
            assertThat(arrived(pair.service(writer.to), writer.spool).stream()
                            .collect(Collectors.groupingBy(LinkedSpoolsSimulationTest::priorityOf)))
                    .isEqualTo(IntStream.range(0, writer.acknowledged)
                            .boxed()
                            .collect(Collectors.groupingBy(LinkedSpoolsSimulationTest::priorityOf)));
            assertThat(pair.site(writer.from)
                            .spools()
                            .outboxes()
                            .sitesWithBacklog()
                            .join())
                    .isEmpty();
        }
    }

    /** Outlives the node's crashes, and repeats a put under its request id until it is acknowledged. */
    private final class Writer {
        private final SitePair<SpoolSite> pair;
        private final String from;
        private final String to;
        private final String spool;
        private int acknowledged;

        Writer(SitePair<SpoolSite> pair, String from, String spool) {
            this.pair = pair;
            this.from = from;
            this.spool = spool;
            to = SitePair.otherThan(from);
            pair.clock().every(Duration.ofMillis(900), this::put);
        }

        private void put() {
            int number = acknowledged;
            if (writing) {
                Call call = new Call(
                        to,
                        "put." + number,
                        numbered(
                                spool,
                                number,
                                spool.equals("photos") && number % 10 == 0 ? 70_000 : 8,
                                priorityOf(number)));
                pair.service(from).submit("writer", List.of(call)).thenAccept(answers -> {
                    if (answers.get(0) instanceof Spooled) {
                        acknowledged = number + 1;
                    }
                });
            }
        }

        void checkNothingIsInvented() {
            if (pair.service(to).log().read(spool, new ShowSpool(false)) instanceof SpoolInfo info) {
                assertThat(info.getLastSeq()).isLessThanOrEqualTo(acknowledged + 1L);
            }
        }
    }
}
