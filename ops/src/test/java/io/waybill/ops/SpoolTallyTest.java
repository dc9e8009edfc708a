package io.waybill.ops;

import static io.waybill.ops.Shared.CLI;
import static io.waybill.ops.Shared.NODE;
import static io.waybill.ops.Shared.eventually;
import static io.waybill.ops.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.kafka.streams.KafkaStreams;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SpoolTallyTest {
    @Test
    void anOutsideTopologyCountsWhatWasSpooled(@TempDir Path state) {
        String name = freshName();
        CLI.feed("one\ntwo\nthree\n", "spool put %s --lines -", name);
        CLI.json("spool pointer %s --replay 1", name);
        Properties settings = new Properties();
        settings.putAll(Map.of(
                "application.id",
                name,
                "bootstrap.servers",
                NODE.kafka(),
                "state.dir",
                state.toString(),
                "isolation.level",
                "read_committed",
                "commit.interval.ms",
                100));
        Map<String, Long> counts = new ConcurrentHashMap<>();
        try (KafkaStreams streams =
                new KafkaStreams(new SpoolTally(NODE.url().resolve("/registry")).topology(counts::put), settings)) {
            streams.start();
            eventually(() -> assertThat(counts).containsEntry(name, 3L));
        }
    }
}
