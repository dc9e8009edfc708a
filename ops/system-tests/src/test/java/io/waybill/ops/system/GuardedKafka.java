package io.waybill.ops.system;

import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.net.Pem;
import io.waybill.ops.lab.rig.BrokerCluster;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** A broker with a listener that wants TLS and a password. That of the users waybill and shop is "right". */
public final class GuardedKafka {
    public static final String DOOR = "GUARDED";
    private static final String LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule required ";

    private GuardedKafka() {}

    public static BrokerCluster broker(Path folder, Map<String, String> more) throws IOException {
        Pem.create("broker", List.of(Endpoint.LOOPBACK), folder.resolve("broker.crt"), folder.resolve("broker.key"));
        Path identity = Files.writeString(
                folder.resolve("broker.pem"),
                Files.readString(folder.resolve("broker.key")) + Files.readString(folder.resolve("broker.crt")));
        Map<String, String> settings = new HashMap<>(more);
        settings.put("ssl.keystore.type", "PEM");
        settings.put("ssl.keystore.location", identity.toString());
        settings.put("sasl.enabled.mechanisms", "PLAIN");
        settings.put(
                "listener.name.guarded.plain.sasl.jaas.config", LOGIN + "user_waybill=\"right\" user_shop=\"right\";");
        return new BrokerCluster(
                folder, 1, List.of(new BrokerCluster.ExtraListener(DOOR, "SASL_SSL", port -> port)), settings);
    }

    public static Map<String, Object> client(Path folder, String user, String password) {
        return Map.of(
                "security.protocol",
                "SASL_SSL",
                "sasl.mechanism",
                "PLAIN",
                "sasl.jaas.config",
                LOGIN + "username=\"%s\" password=\"%s\";".formatted(user, password),
                "ssl.truststore.type",
                "PEM",
                "ssl.truststore.location",
                folder.resolve("broker.crt").toString());
    }

    /** A file for --kafka-config. */
    public static Path settings(Path folder, String user, String password) throws IOException {
        return Files.write(
                folder.resolve(user + "-" + password + ".conf"),
                client(folder, user, password).entrySet().stream()
                        .map(entry -> entry.getKey() + " = " + entry.getValue())
                        .toList());
    }
}
