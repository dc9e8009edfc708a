package io.waybill.eventlog.engine.kafka;

import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import io.waybill.eventlog.base.Futures;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.errors.TimeoutException;
import org.junit.jupiter.api.Test;

class WatchedAdminTest {
    @Test
    void aClientThatGetsNoAnswerIsReplacedBehindItsUsers() throws IOException {
        List<Admin> made = new CopyOnWriteArrayList<>();
        try (ServerSocket frozen = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
                WatchedAdmin watched = new WatchedAdmin(
                        known -> {
                            Admin admin = Admin.create(Map.of(
                                    "bootstrap.servers",
                                    "127.0.0.1:" + frozen.getLocalPort(),
                                    "request.timeout.ms",
                                    100,
                                    "default.api.timeout.ms",
                                    100));
                            made.add(admin);
                            return admin;
                        },
                        Duration.ofMillis(50),
                        Duration.ofMillis(100))) {
            Admin shared = watched.admin();
            shared.close();

            await().until(() -> made.size() >= 4 && watched.isCutOff());

            await().untilAsserted(() -> assertThatThrownBy(
                            () -> Futures.await(made.get(0).listTopics().names()))
                    .hasMessageContaining("closing"));
            assertThatThrownBy(() -> Futures.await(shared.listTopics().names())).isInstanceOf(TimeoutException.class);
        }
    }
}
