package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill audit} commands, which read a service's events and check its state against them. */
@Command(
        description = "Read and check the history.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {HelpText.EXAMPLE, "  waybill audit log spool --key orders"})
public final class AuditCommands {
    private static final String SERVICE =
            "The service, as in its topics' names: spool, pkg, imip, cluster, fs or site.";

    private final CliSession session;

    public AuditCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Print a service's events.",
            footer = {HelpText.EXAMPLE, "  waybill audit log spool --key orders --since 1h"})
    void log(
            @Parameters(paramLabel = "SERVICE", description = SERVICE) String service,
            @Option(names = "--key", paramLabel = "K", description = "Only this key's events.") @Nullable String key,
            @Option(names = "--principal", paramLabel = "P", description = "Only what this caller caused.") @Nullable
                    String principal,
            @Option(
                            names = "--since",
                            paramLabel = "T",
                            converter = OptionValues.Past.class,
                            description = "A time, or how long ago.")
                    @Nullable
                    Instant since,
            @Option(
                            names = "--until",
                            paramLabel = "T",
                            converter = OptionValues.Past.class,
                            description = "A time, or how long ago.")
                    @Nullable
                    Instant until,
            @Option(names = "--follow", description = "Go on with new events.") boolean follow) {
        String path = pathOf(service) + "/events?follow=" + follow + (key == null ? "" : "&key=" + NodeApi.escape(key))
                + (principal == null ? "" : "&principal=" + NodeApi.escape(principal))
                + (until == null ? "" : "&until=" + NodeApi.escape(until.toString()));
        if (follow) {
            session.console.onTerminate(() -> 0);
        }
        String from = NodeApi.escape(requireNonNullElse(since, Instant.EPOCH).toString());
        session.api().stream(path + "&since=" + from, follow, new EventPrinter(session, follow));
    }

    @Command(
            description = "Show a key as it was at a past time.",
            footer = {HelpText.EXAMPLE, "  waybill audit state spool orders --at 10m"})
    void state(
            @Parameters(paramLabel = "SERVICE", description = SERVICE) String service,
            @Parameters(paramLabel = "KEY", description = "Such as a spool's name.") String key,
            @Option(
                            names = "--at",
                            paramLabel = "TIME",
                            required = true,
                            converter = OptionValues.Past.class,
                            description = "A time, or how long ago.")
                    Instant at) {
        String path = pathOf(service) + "/state?key=" + NodeApi.escape(key) + "&at=" + NodeApi.escape(at.toString());
        session.output().details(session.api().get(path, Duration.ZERO));
    }

    @Command(
            description = "Rebuild all state from events alone, and compare. Exits 1 on a difference.",
            footer = {HelpText.EXAMPLE, "  waybill audit verify"})
    void verify() {
        NodeApi node = session.api();
        CliOutput output = session.output();
        long differences = 0;
        for (String service : node.get("/v1/status").list("services", String.class)) {
            Fields result = node.post(pathOf(service) + "/verify", Fields.of(), Duration.ZERO);
            output.result(
                    Fields.of("service", service).with(result),
                    () -> "%s: %d events, %d rows, %d differences"
                            .formatted(
                                    service,
                                    result.number("events"),
                                    result.number("rows"),
                                    result.number("differences")));
            result.list("examples", String.class).forEach(session::note);
            differences += result.number("differences");
        }
        if (differences > 0) {
            throw new CommandFailure(
                    ExitCode.REFUSED,
                    "StateDiffers",
                    "the live state is not what the events give; stop the node and delete its state folder to restore it from Kafka");
        }
    }

    private static String pathOf(String service) {
        return "/v1/audit/" + NodeApi.segment(service);
    }
}
