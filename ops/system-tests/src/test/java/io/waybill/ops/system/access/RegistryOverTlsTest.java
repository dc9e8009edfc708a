package io.waybill.ops.system.access;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Secured;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The registry of a node with TLS and tokens serves as another site's outside registry. */
@Tag("interop")
class RegistryOverTlsTest {
    @Test
    void aNodeUsesItOnceItHasItsAuthority() throws IOException {
        try (NodePlayground playground = new NodePlayground()) {
            Path registry = Files.writeString(
                    playground.folder().resolve("registry.conf"), "bearer.auth.token = " + Secured.SECRET);
            Path config = Files.writeString(
                    playground.folder().resolve("node.conf"), "schema-registry-config = registry.conf");
            NodeProcess node = playground.node(
                    "user", "--config", config.toString(), "--schema-registry", Secured.URL + "/registry");

            assertThatThrownBy(node::start).hasMessageContainingAll("RegistryFailed", "certification path");

            Files.writeString(registry, Files.readString(registry) + "\nssl.ca.location = " + Secured.CA);
            Cli cli = new Cli(node.start());
            cli.json("spool put orders hello");
            assertThat(cli.one("status").text("schemaRegistry")).startsWith("https://");
            assertThat(cli.one("audit log spool").text("type")).isEqualTo("MessageSpooled");
        }
    }
}
