package io.waybill.eventlog.chunks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.avro.Blob;
import io.waybill.eventlog.testkit.MemoryChunks;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class BlobUploadTest {
    private static final byte[] BYTES = "a slow upload".getBytes(UTF_8);

    private final MemoryChunks chunks = new MemoryChunks();
    private long nanos;

    @Test
    void aSlowUploadIsTakenIfItsStartIsStillThere() throws IOException {
        Blob blob = BlobUpload.store(new ByteArrayInputStream(BYTES), chunks, this::anHourLater);

        assertThat(new BlobRange(blob, 2, 4, chunks).next()).asString(UTF_8).isEqualTo("slow");
    }

    @Test
    void aSlowUploadIsRefusedIfAPruneHasFreedItsStart() {
        assertThatThrownBy(() -> BlobUpload.store(new ByteArrayInputStream(BYTES), chunks, () -> {
                    chunks.lose(Chunks.refOf(BYTES));
                    return anHourLater();
                }))
                .hasMessageContaining("send it again");
    }

    private long anHourLater() {
        nanos += Duration.ofHours(1).toNanos();
        return nanos;
    }
}
