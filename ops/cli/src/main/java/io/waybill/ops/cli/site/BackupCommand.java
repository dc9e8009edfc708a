package io.waybill.ops.cli.site;

import io.waybill.client.Fields;
import io.waybill.eventlog.engine.history.Backup;
import io.waybill.eventlog.engine.history.BackupContents;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.Help;
import io.waybill.ops.cli.session.Output;
import io.waybill.ops.cli.session.Session;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
        description = "Copy a running site's events and chunks to a new folder.",
        footer = {Help.EXAMPLE, "  waybill backup /srv/backups/monday"})
public final class BackupCommand implements Callable<Integer> {
    private static final int MAX_SHOWN = 20;

    @Parameters(paramLabel = "DIR", description = "A new or empty folder.")
    private Path folder;

    @Mixin
    private StorageOptions storage;

    private final Session session;

    public BackupCommand(Session session) {
        this.session = session;
    }

    @Override
    public Integer call() throws IOException {
        BackupContents contents = storage.onRunningSite(session, site -> Backup.write(site, folder));
        report(session, "saved", contents);
        if (!contents.problems().isEmpty()) {
            contents.problems().stream().limit(MAX_SHOWN).forEach(session::note);
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "ChunksMissing",
                    "the site could not give %d chunks; the backup has all the rest. If a prune ran meanwhile, back up again"
                            .formatted(contents.problems().size()));
        }
        return 0;
    }

    static void report(Session session, String verb, BackupContents contents) {
        session.output()
                .result(
                        Fields.of("events", contents.events(), "chunks", contents.chunks(), "bytes", contents.bytes()),
                        () -> "%s %s and %s, in %d bytes"
                                .formatted(
                                        verb,
                                        Output.counted(contents.events(), "event"),
                                        Output.counted(contents.chunks(), "chunk"),
                                        contents.bytes()));
    }
}
