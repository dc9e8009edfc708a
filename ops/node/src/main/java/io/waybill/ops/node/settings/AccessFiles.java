package io.waybill.ops.node.settings;

import io.waybill.eventlog.access.TokenSecrets;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.trees.FileModes;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** The files in one folder that turn on TLS and tokens. */
public record AccessFiles(Path folder) {
    private static final String CONFIGURATION = """
            tls.certificate = node.crt
            tls.key = node.key
            access.secret = site.secret
            """;

    public Path configuration() {
        return folder.resolve("node.conf");
    }

    public Path certificate() {
        return folder.resolve("node.crt");
    }

    public Path secret() {
        return folder.resolve("site.secret");
    }

    /** Writes the files for a node that callers reach at those hosts and on loopback. No existing file is replaced. */
    public void create(List<String> hosts) throws IOException {
        for (Path file : List.of(secret(), configuration())) {
            if (Files.exists(file)) {
                throw new IOException(file + " exists already; remove it first to replace it");
            }
        }
        Pem.create(
                "waybill",
                Stream.concat(hosts.stream(), Stream.of("localhost", Endpoint.LOOPBACK))
                        .distinct()
                        .toList(),
                certificate(),
                folder.resolve("node.key"));
        Files.writeString(FileModes.privateFile(secret()), TokenSecrets.fresh() + "\n");
        Files.writeString(
                configuration(),
                CONFIGURATION + (hosts.isEmpty() ? "" : "http.names = " + String.join(" ", hosts) + "\n"));
    }
}
