package io.waybill.ops.cli.spool;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.line.RetryTimeout;
import io.waybill.eventlog.net.Pem;
import io.waybill.eventlog.trees.FileModes;
import io.waybill.eventlog.trees.FileOperations;
import io.waybill.longhaul.settings.SiteCredentials;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill link} commands, which show, limit, export and import the links to other sites. */
@Command(
        description = "Look after the links to other sites.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill link list"})
public final class LinkCommands {
    private static final String SITE = "The other site.";

    private final CliSession session;

    public LinkCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description =
                    "Show each site: up or down, its backlog and the time that will take, its bytes, and what holds messages back.",
            footer = {HelpText.EXAMPLE, "  waybill link list"})
    void list() {
        show(session.api().get("/v1/links").list("links", Fields.class));
    }

    static final class Pause {
        @Option(names = "--pause", description = "Let nothing cross, in either direction.")
        private boolean pause;

        @Option(names = "--resume", description = "End a pause.")
        private boolean resume;
    }

    @Command(
            description = "Limit what a link takes of its line. 0 lifts a limit.",
            footer = {HelpText.EXAMPLE, "  waybill link set sweden --rate 64kbit --daily-bytes 10MB"})
    void set(
            @Parameters(paramLabel = "SITE", description = SITE) String site,
            @Option(
                            names = "--rate",
                            paramLabel = "RATE",
                            converter = OptionValues.Rate.class,
                            description = "For both directions together, as in 64kbit.")
                    @Nullable
                    Long rate,
            @Option(
                            names = "--daily-bytes",
                            paramLabel = "SIZE",
                            converter = OptionValues.Size.class,
                            description = "Both directions, from 00:00 UTC on. Past it, only urgent messages pass.")
                    @Nullable
                    Long dailyBytes,
            @ArgGroup @Nullable Pause pause) {
        if (rate == null && dailyBytes == null && pause == null) {
            throw new CommandFailure(ExitCode.USAGE, "BadParameter", "give --rate, --daily-bytes, --pause or --resume");
        }
        Fields limits = Fields.of(
                "rate", rate, "dailyBytes", dailyBytes, "paused", pause == null ? null : pause.pause && !pause.resume);
        show(List.of(session.api().post("/v1/links/" + NodeApi.segment(site) + "/limits", limits, RetryTimeout.USUAL)));
    }

    @Command(
            description =
                    "Write to a file what a site has not acknowledged, and this site's acknowledgements. It drops nothing.",
            footer = {HelpText.EXAMPLE, "  waybill link export sweden --to /media/stick/for-sweden"})
    void export(
            @Parameters(paramLabel = "SITE", description = SITE) String site,
            @Option(
                            names = "--to",
                            paramLabel = "FILE",
                            required = true,
                            description = "It is replaced once the new one is whole.")
                    Path given)
            throws IOException {
        Path file = given.toAbsolutePath();
        if (Files.isDirectory(file) || !Files.isDirectory(file.resolveSibling(""))) {
            throw new CommandFailure(
                    ExitCode.USAGE, "BadParameter", "--to takes a file in a folder that exists, not " + given);
        }
        Path draft = file.resolveSibling(file.getFileName() + ".part");
        boolean replaces = Files.exists(file);
        Files.deleteIfExists(draft);
        try {
            FileModes.privateFile(draft);
            try (OutputStream output = Files.newOutputStream(draft)) {
                session.api().download("/v1/links/" + NodeApi.segment(site) + "/export", output);
            }
            FileOperations.flush(List.of(draft));
            Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
            FileOperations.flush(List.of(file.resolveSibling("")));
        } finally {
            Files.deleteIfExists(draft);
        }
        if (replaces) {
            session.note("Replaced the earlier " + given + ".");
        }
        long bytes = Files.size(file);
        session.output()
                .result(
                        Fields.of("site", site, "file", given.toString(), "bytes", bytes),
                        () -> "%d bytes for %s. There, run: waybill link import %s"
                                .formatted(bytes, site, file.getFileName()));
    }

    @Command(
            name = "import",
            description = "Take in a file that another site has exported. Doing it twice changes nothing.",
            footer = {HelpText.EXAMPLE, "  waybill link import /media/stick/for-sweden"})
    void take(@Parameters(paramLabel = "FILE", description = "From link export.") Path file) throws IOException {
        if (!Files.isRegularFile(file) || !Files.isReadable(file)) {
            throw new CommandFailure(ExitCode.REFUSED, "CannotRead", file + " is not a file that can be read");
        }
        List<Fields> outcomes = new ArrayList<>();
        session.api().upload("/v1/links/import", file, line -> {
            if (line.text("type").equals("Imported")) {
                outcomes.add(line.without("type"));
            }
        });
        Fields outcome = outcomes.get(outcomes.size() - 1);
        session.output()
                .result(
                        outcome,
                        () -> "From %s: %s and %s are here. It has acknowledged %s."
                                .formatted(
                                        outcome.text("site"),
                                        CliOutput.counted(outcome.number("messages"), "message"),
                                        CliOutput.counted(outcome.number("versions"), "package version"),
                                        CliOutput.counted(outcome.number("acknowledged"), "message")));
        List<String> refused = outcome.list("refused", String.class);
        if (!refused.isEmpty()) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "NotAllImported",
                    String.join("; ", refused) + "; repair that, and import the file again");
        }
    }

    private void show(List<Fields> links) {
        CliOutput output = session.output();
        output.list(
                links.stream().map(link -> output.isJson() ? link : row(link)),
                List.of(
                        "site",
                        "up",
                        "backlog",
                        "drain",
                        "oldest",
                        "expired",
                        "sentBytes",
                        "receivedBytes",
                        "lastError"),
                "No other sites. Add one with: waybill site invite NAME --address HOST:PORT");
        for (Fields link : output.isJson() ? List.<Fields>of() : links) {
            String site = link.text("site");
            if (link.has("rate") && link.number("rate") > 0) {
                output.line("The link to %s is held to %dkbit.".formatted(site, link.number("rate") / 125));
            }
            if (link.has("dailyBytes") && link.number("dailyBytes") > 0) {
                output.line("The link to %s has used %d of today's %d bytes."
                        .formatted(site, link.number("todayBytes"), link.number("dailyBytes")));
            }
            if (link.has("limit")) {
                output.line("Held back for %s: %s.".formatted(site, link.text("limit")));
            }
            if (link.has("warning")) {
                output.line("Warning: " + link.text("warning"));
            }
            for (Fields held : link.list("held", Fields.class)) {
                output.line("Held for %s at %s: %s: %s"
                        .formatted(held.text("spool"), site, held.text("error"), held.text("message")));
            }
            for (Fields held : link.list("heldItems", Fields.class)) {
                Fields lane = held.object("lane");
                output.line("Held for %s %s at %s: %s: %s"
                        .formatted(
                                lane.text("service"),
                                lane.text("subject"),
                                site,
                                held.text("error"),
                                held.text("message")));
            }
        }
    }

    private static Fields row(Fields link) {
        String drain = link.has("drainSeconds")
                ? Duration.ofSeconds(link.number("drainSeconds"))
                        .toString()
                        .substring(2)
                        .toLowerCase(Locale.ROOT)
                : null;
        return Fields.of(
                "site",
                link.get("site"),
                "up",
                link.get("up"),
                "backlog",
                link.get("backlog"),
                "drain",
                drain,
                "oldest",
                link.get("oldest"),
                "expired",
                link.get("expired"),
                "sentBytes",
                link.get("sentBytes"),
                "receivedBytes",
                link.get("receivedBytes"),
                "lastError",
                link.get("lastError"));
    }

    @Command(
            description = "Make a site's key and certificate. Give the certificate to the other sites.",
            footer = {HelpText.EXAMPLE, "  waybill link credentials norway --to credentials"})
    void credentials(
            @Parameters(paramLabel = "SITE", description = "The site's name.") String name,
            @Option(names = "--to", paramLabel = "DIR", required = true, description = "The folder for --credentials.")
                    Path folder)
            throws IOException {
        String site = SiteNames.check(name);
        Path certificate = SiteCredentials.certificateOf(folder, site);
        Path key = SiteCredentials.keyOf(folder, site);
        Pem.create(site, List.of(), certificate, key);
        session.output()
                .result(
                        Fields.of("certificate", certificate.toString(), "key", key.toString()),
                        () -> "Copy %s to every other site's folder. Keep %s secret.".formatted(certificate, key));
    }
}
