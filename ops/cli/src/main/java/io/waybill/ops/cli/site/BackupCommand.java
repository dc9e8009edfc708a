package io.waybill.ops.cli.site;

import io.waybill.client.Fields;
import io.waybill.eventlog.engine.history.Backup;
import io.waybill.eventlog.engine.history.BackupContents;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

/** {@code waybill backup} copies a running site's events and chunks to a folder. */
@Command(
        description = "Copy a running site's events and chunks to a new folder.",
        footer = {HelpText.EXAMPLE, "  waybill backup /srv/backups/monday"})
public final class BackupCommand implements Callable<Integer> {
    private static final int MAX_SHOWN = 20;

    @Parameters(paramLabel = "DIR", description = "A new or empty folder.")
    private Path folder;

    @Mixin
    private StorageOptions storage;

    private final CliSession session;

    public BackupCommand(CliSession session) {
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

    static void report(CliSession session, String verb, BackupContents contents) {
        session.output()
                .result(
                        Fields.of("events", contents.events(), "chunks", contents.chunks(), "bytes", contents.bytes()),
                        () -> "%s %s and %s, in %d bytes"
                                .formatted(
                                        verb,
                                        CliOutput.counted(contents.events(), "event"),
                                        CliOutput.counted(contents.chunks(), "chunk"),
                                        contents.bytes()));
    }
}
