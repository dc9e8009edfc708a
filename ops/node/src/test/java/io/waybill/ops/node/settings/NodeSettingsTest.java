package io.waybill.ops.node.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class NodeSettingsTest {
    @TempDir
    private Path folder;

    private NodeSettings read(String text) throws IOException {
        return NodeSettings.read(Map.of(), Files.writeString(folder.resolve("node.conf"), text));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
        data = my data  # the fast disk | my data
        data = "my data"                | my data
        data = 'no #1'  # quoted        | no #1
        data = no#1                     | no#1
        data = anna's                   | anna's
        """)
    void commentsAndQuotesAreNoPartOfAValue(String line, String name) throws IOException {
        assertThat(read(line).data()).isEqualTo(folder.resolve(name));
    }

    @ParameterizedTest
    @ValueSource(strings = {"data = \"open", "replica = \"a\", \"b\"", "replica = a, 'b'", "data = # none"})
    void aValueThatCouldBeMisreadIsRefused(String line) {
        assertThatThrownBy(() -> read(line)).hasMessageContaining("node.conf, line 1: ");
    }

    @Test
    void aTildeIsTheHomeFolder() throws IOException {
        Path home = Path.of(System.getProperty("user.home"));

        NodeSettings settings = read("data = ~/waybill\nreplica = ~, ~b");

        assertThat(settings.data()).isEqualTo(home.resolve("waybill"));
        assertThat(settings.replicas()).containsExactly(home, folder.resolve("~b"));
    }

    @Test
    void kafkasOwnSettingsAreTakenAsTheyStand() throws IOException {
        Files.writeString(folder.resolve("kafka.conf"), "ssl.key.password = \"a\" #1");

        assertThat(read("kafka = 127.0.0.1:9092\nkafka-config = kafka.conf").kafka())
                .containsEntry("ssl.key.password", "\"a\" #1");
    }
}
