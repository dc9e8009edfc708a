package io.waybill.eventlog.net;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.avro.Refusal;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** {@code OtherUsersTest} calls as other users, which takes root. */
@EnabledOnOs(OS.LINUX)
class LocalUserCheckTest {
    private final InetAddress loopback = InetAddress.getLoopbackAddress();

    @Test
    void theOwnUserGetsInButNotByAConnectionThatHasGone() throws IOException {
        try (LocalUserCheck users = LocalUserCheck.open(Optional.empty()).orElseThrow();
                ServerSocket listener = new ServerSocket(0, 1, loopback)) {
            InetSocketAddress to = (InetSocketAddress) listener.getLocalSocketAddress();
            InetSocketAddress from;
            try (Socket caller = new Socket(loopback, to.getPort())) {
                from = (InetSocketAddress) caller.getLocalSocketAddress();
                assertThat(users.objection(from, to)).isEmpty();
                caller.setSoLinger(true, 0);
            }
            assertThat(users.objection(from, to).map(Refusal::getError)).contains("OtherUser");
        }
    }

    @Test
    void aListenerOnTheCallersPortDoesNotVouchForIt() throws IOException {
        try (LocalUserCheck users = LocalUserCheck.open(Optional.empty()).orElseThrow();
                ServerSocket own = new ServerSocket(0, 1, loopback)) {
            assertThat(users.objection(
                            (InetSocketAddress) own.getLocalSocketAddress(), new InetSocketAddress(loopback, 1)))
                    .isPresent();
        }
    }
}
