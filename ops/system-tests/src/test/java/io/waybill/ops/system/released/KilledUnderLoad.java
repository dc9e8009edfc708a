package io.waybill.ops.system.released;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.client.Waybill;
import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import io.waybill.ops.system.Released;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;

/** The writes that callers saw acknowledged before a release's node was killed. */
final class KilledUnderLoad {
    private KilledUnderLoad() {}

    static void assertEveryWriteIsThere(Released format, NodeProcess node) throws IOException {
        try (Waybill client = Waybill.connect(node.url())) {
            assertThat(Inbox.texts(client.spool("load")))
                    .containsAll(acknowledged(format, "spool"))
                    .doesNotHaveDuplicates();
        }
        for (String service : List.of("pkg", "cluster", "fs", "imip")) {
            List<String> written = acknowledged(format, service).stream()
                    .map(name -> '"' + name + '"')
                    .toList();
            Shared.eventually(() -> assertThat(
                            new Cli(node).run("audit log %s --json", service).out())
                    .contains(written));
        }
    }

    private static List<String> acknowledged(Released format, String service) throws IOException {
        List<String> names = Files.readAllLines(format.file("acknowledged.txt")).stream()
                .filter(line -> line.startsWith(service + " "))
                .map(line -> line.substring(service.length() + 1))
                .toList();
        assertThat(names).isNotEmpty();
        return names;
    }
}
