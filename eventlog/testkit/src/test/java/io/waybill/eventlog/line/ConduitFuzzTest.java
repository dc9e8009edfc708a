package io.waybill.eventlog.line;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.ParserFuzzer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class ConduitFuzzTest {
    @Test
    void damagedFramesCloseTheConduitInASmallHeap() throws IOException {
        ParserFuzzer.assertSurvive(Frames.class);
    }

    static final class Frames implements ParserFuzzer.Target {
        @Override
        public List<byte[]> samples() {
            End sender = new End(true);
            sender.conduit.received(new End(false).written.toByteArray());
            sender.conduit.setLimits(TrafficLimits.atRate(800_000));
            sender.conduit.send(SendPriority.URGENT, 1, new byte[] {1, 2, 3}, true);
            sender.conduit.send(
                    SendPriority.NORMAL, 0, "two crates ".repeat(500).getBytes(UTF_8), false);
            sender.clock.pass(Duration.ofSeconds(1));

            End receiver = new End(false);
            receiver.conduit.received(sender.written.toByteArray());
            assertThat(receiver.messages).isEqualTo(2);
            return List.of(sender.written.toByteArray());
        }

        @Override
        public void parse(byte[] input) {
            Conduit conduit = new End(false).conduit;
            conduit.received(input);
            conduit.end("done");
        }
    }

    private static final class End implements Conduit.Socket, Conduit.Listener {
        final ManualTimers clock = new ManualTimers();
        final ByteArrayOutputStream written = new ByteArrayOutputStream();
        final Conduit conduit;
        int messages;

        End(boolean dialled) {
            conduit = new Conduit(
                    clock,
                    this,
                    new Conduit.Settings(
                            dialled,
                            Conduit.USUAL_TIMEOUT,
                            16 << 20,
                            new PartialMessageStore(clock::nanos),
                            "peer",
                            true),
                    TrafficLimits.UNLIMITED,
                    this);
            clock.pass(Duration.ZERO);
        }

        @Override
        public void write(byte[] bytes) {
            written.writeBytes(bytes);
        }

        @Override
        public void close() {}

        @Override
        public void onMessage(SendPriority priority, int flow, byte[] message) {
            messages++;
        }

        @Override
        public boolean isWaiting() {
            return false;
        }

        @Override
        public void onClosed(String reason) {}
    }
}
