package io.waybill.ops.system.tools;

import static io.waybill.ops.system.Cli.tool;
import static io.waybill.ops.system.Shared.CLI;
import static io.waybill.ops.system.Shared.CLIENT;
import static io.waybill.ops.system.Shared.NODE;
import static io.waybill.ops.system.Shared.freshName;
import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Inbox;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** kcat and Confluent's client for Node.js, which share no code with Waybill. */
@Tag("interop")
class InteropTest {
    private final String name = freshName();

    private static String confluent(String words, Object... values) throws IOException {
        return tool("node ../../examples/producer/confluent.js " + NODE.url() + "/registry " + words, values);
    }

    @Test
    void kcatReadsAnEventAndConfluentsClientDecodesIt(@TempDir Path folder) throws IOException {
        CLI.one("spool put %s hello --key 1=55", name);
        CLI.one("audit log spool --key %s", name);
        String place = tool("kcat -C -b %s -t waybill.spool.events -e -q -f %s", NODE.kafka(), "%k -p %p -o %o\\n")
                .lines()
                .filter(line -> line.startsWith(name))
                .findFirst()
                .orElseThrow();
        Path event = folder.resolve("event");
        new ProcessBuilder(Cli.words(
                        "kcat -C -b %s -t waybill.spool.events -c 1 -f %s" + place.substring(name.length()),
                        NODE.kafka(),
                        "%s"))
                .redirectOutput(event.toFile())
                .start()
                .onExit()
                .join();

        assertThat(confluent("decode waybill.spool.events %s", event))
                .contains(name, "MessageSpooled", "\"seq\":1", "\"1\":55", "\"body\":\"hello\"");
    }

    @Test
    void aCommandFromKcatOnAnyPartitionIsSpooled(@TempDir Path folder) throws IOException {
        try (Inbox inbox = new Inbox(CLIENT.spool(name))) {
            for (int partition = 0; partition < 4; partition++) {
                Path request = folder.resolve("request" + partition);
                confluent("encode waybill.spool.inbox %s %s %s", request, name, "p" + partition);
                tool("kcat -P -b %s -t waybill.spool.inbox -p %s -k any %s", NODE.kafka(), partition, request);

                assertThat(inbox.takeTexts(1)).containsExactly("p" + partition);
            }
        }
    }
}
