package io.waybill.ops.system.mqtt;

import static org.assertj.core.api.Assertions.assertThat;

import io.waybill.ops.process.NodeProcess;
import io.waybill.ops.system.Cli;
import io.waybill.ops.system.Shared;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** It mounts a tmpfs, as root or through sudo. */
@Tag("interop")
@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MqttFullDiskTest {
    private static final String AS_ROOT = System.getProperty("user.name").equals("root") ? "" : "sudo -n ";

    @TempDir
    Path disk;

    @Test
    void onAFullDiskOnlyNewMessagesAreRefused() throws IOException {
        Cli.tool(AS_ROOT + "mount -t tmpfs -o size=240m tmpfs %s", disk);
        try (NodeProcess node = new NodeProcess(disk.resolve("data"), NodeProcess.freePorts())
                .withMqtt()
                .start()) {
            Cli cli = new Cli(node);
            Mosquitto mosquitto = new Mosquitto(node);
            mosquitto.sub("-q 2 -c -i reader -t deck/# -E");
            mosquitto.sub("-q 2 -c -i gone -t deck/# -E");
            mosquitto.pub("-q 2 -t deck/a -m kept");
            cli.feed("one\ntwo\n", "spool put jobs --lines -");
            Path filler = Files.write(
                    disk.resolve("filler"),
                    new byte[(int) Files.getFileStore(disk).getUsableSpace() - (100 << 20)]);

            assertThat(Cli.finish(mosquitto.start("mosquitto_pub", "-V 5 -q 1 -t deck/a -m refused"))
                            .err())
                    .contains("Quota exceeded");
            assertThat(mosquitto.sub("-q 2 -c -i reader -t deck/# -C 1")).containsExactly("kept");
            assertThat(cli.run("doctor").out()).contains("waybill spool end-session mqtt gone");
            cli.one("spool end-session mqtt gone");
            assertThat(cli.json("spool sessions mqtt"))
                    .extracting(each -> each.text("client"))
                    .containsExactly("reader");
            cli.one("spool advise mqtt --max-bytes 1MB --end-sessions-after 30d");
            cli.one("spool group jobs g --max-tries 2");
            cli.one("spool bury jobs g %s", cli.one("spool take jobs g").text("receipt"));
            cli.one("spool cancel jobs 2");
            cli.one("spool put alarms fire --network local --priority urgent");
            Shared.eventually(() -> assertThat(cli.json("spool replay alarms")).hasSize(1));
            cli.run("spool put alarms drill --network local --retry-for 1s").refused(3, "DiskFull");

            Files.delete(filler);
            mosquitto.pub("-q 1 -t deck/a -m again");
            assertThat(cli.one("spool show mqtt").number("lastSeq")).isEqualTo(2);
            cli.json("audit verify");
        } finally {
            Cli.tool(AS_ROOT + "umount %s", disk);
        }
    }
}
