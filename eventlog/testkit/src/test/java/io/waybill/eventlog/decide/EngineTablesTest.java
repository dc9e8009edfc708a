package io.waybill.eventlog.decide;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.tally.Add;
import io.waybill.eventlog.Call;
import io.waybill.schemas.SchemaCatalog;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

class EngineTablesTest {
    private final ServiceCodec formats = new ServiceCodec(Tally.RULES, new SchemaCatalog());

    private boolean lacksOlderRows(Rows rows) {
        return EngineTables.lacksOlderRows(new CachedState(formats, rows, "", Instant.EPOCH));
    }

    @Test
    void aStoreWithOnlyItsLatestChangesIsNoticed() {
        MemoryRows whole = new MemoryRows();
        assertThat(lacksOlderRows(whole)).isFalse();
        Decider decider = new Decider(Tally.RULES, formats, whole, (event, bytes) -> {});
        Supplier<CommandBatch> batch = () -> new CommandBatch(
                Instant.EPOCH, Duration.ZERO, "tester", 1, "", 0, List.of(Call.of("key", new Add(1L))));
        decider.process(0, batch.get());
        MemoryRows earlier = whole.copy();
        decider.process(1, batch.get());

        MemoryRows latest = new MemoryRows();
        whole.forEach(row ->
                latest.put(row.key(), Arrays.equals(earlier.get(row.key()), row.value()) ? null : row.value()));
        assertThat(lacksOlderRows(whole)).isFalse();
        assertThat(lacksOlderRows(latest)).isTrue();
    }
}
