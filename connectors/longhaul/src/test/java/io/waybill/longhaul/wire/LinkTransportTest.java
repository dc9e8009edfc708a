package io.waybill.longhaul.wire;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.link.Frame;
import org.apache.avro.SchemaNormalization;
import org.junit.jupiter.api.Test;

class LinkTransportTest {
    /** Frames carry no schema. If this fails, raise the protocol's version. */
    @Test
    void theFramesNeverChange() {
        assertThat(SchemaNormalization.parsingFingerprint64(Frame.getClassSchema()))
                .isEqualTo(5511895338607534560L);
    }
}
