package io.waybill.ops.system.site;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Message;
import io.waybill.client.Waybill;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("interop")
class OutsideKafkaTest {
    @Test
    void aNodeOnAnotherKafkaAndRegistryServesEveryKey() throws IOException {
        try (NodePlayground playground = new NodePlayground()) {
            NodeProcess first = playground.node("first").start();
            NodeProcess second = playground
                    .node("second", "--kafka", first.kafka(), "--schema-registry", first.url() + "/registry")
                    .start();
            try (Waybill near = Waybill.connect(first.url());
                    Waybill far = Waybill.connect(second.url())) {
                for (int n = 0; n < 12; n++) {
                    far.spool("s" + n).put(Message.of("far"));
                    near.spool("s" + n).put(Message.of("near"));
                    assertThat(Inbox.texts(far.spool("s" + n))).containsExactly("far", "near");
                }
                byte[] large = Inbox.noise(500_000);
                far.spool("large").put(Message.of(large));
                assertThat(Inbox.replay(near.spool("large")).get(0).message().body())
                        .isEqualTo(large);
            }
            assertThat(new Cli(second).json("audit verify").get(0).number("events"))
                    .isEqualTo(25);
            assertThat(second.data().resolve("kafka")).doesNotExist();
        }
    }
}
