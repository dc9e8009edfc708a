package io.waybill.ops.cli.site;

import io.waybill.eventlog.engine.history.BackupContents;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.node.SiteMaintenance;
import io.waybill.ops.node.settings.Setting;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code waybill restore} makes a new site from a backup. */
@Command(
        description =
                "Make a new site from a backup, in a data folder or on a Kafka cluster. Start its nodes afterwards.",
        footer = {
            HelpText.EXAMPLE,
            "  waybill restore /srv/backups/monday --data ./waybill-data",
            "  waybill restore /srv/backups/monday --kafka kafka1:9092,kafka2:9092"
        })
public final class RestoreCommand implements Callable<Integer> {
    @Parameters(paramLabel = "DIR", description = "The backup.")
    private Path folder;

    @Option(
            names = "--data",
            paramLabel = "DIR",
            description = "Without --kafka: a new data folder. Default: ./waybill-data.")
    private @Nullable String data;

    @Option(
            names = "--port",
            paramLabel = "P",
            description = "Without --kafka: the embedded broker uses P+1 and P+2 meanwhile. Default: free ports.")
    private @Nullable String port;

    @Mixin
    private StorageOptions storage;

    private final CliSession session;

    public RestoreCommand(CliSession session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        Map<Setting, String> flags = new EnumMap<>(Setting.class);
        flags.compute(Setting.DATA, (setting, absent) -> data);
        flags.compute(Setting.PORT, (setting, absent) -> port != null ? port : String.valueOf(NodeProcess.freePorts()));
        BackupContents contents;
        try (SiteMaintenance maintenance = new SiteMaintenance(storage.settings(flags))) {
            contents = maintenance.restore(folder, why -> UpCommand.halt(session, why));
        }
        BackupCommand.report(session, "restored", contents);
        return 0;
    }
}
