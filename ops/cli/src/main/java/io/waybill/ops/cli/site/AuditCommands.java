package io.waybill.ops.cli.site;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Transport;
import io.waybill.ops.cli.CommandFailure;
import io.waybill.ops.cli.Main;
import io.waybill.ops.cli.Output;
import io.waybill.ops.cli.Session;
import io.waybill.ops.cli.Values;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        description = "Read and check the history.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {Main.EXAMPLE, "  waybill audit log spool --key orders"})
public final class AuditCommands {
    private static final String SERVICE = "The service, as in its topics' names: spool, pkg, imip, cluster or fs.";

    private final Session session;

    public AuditCommands(Session session) {
        this.session = session;
    }

    @Command(
            description = "Print a service's events.",
            footer = {Main.EXAMPLE, "  waybill audit log spool --key orders --since 1h"})
    void log(
            @Parameters(paramLabel = "SERVICE", description = SERVICE) String service,
            @Option(names = "--key", paramLabel = "K", description = "Only this key's events.") @Nullable String key,
            @Option(names = "--principal", paramLabel = "P", description = "Only what this caller caused.") @Nullable
                    String principal,
            @Option(
                            names = "--since",
                            paramLabel = "T",
                            converter = Values.Past.class,
                            description = "A time, or how long ago.")
                    @Nullable
                    Instant since,
            @Option(
                            names = "--until",
                            paramLabel = "T",
                            converter = Values.Past.class,
                            description = "A time, or how long ago.")
                    @Nullable
                    Instant until,
            @Option(names = "--follow", description = "Go on with new events.") boolean follow) {
        String path =
                pathOf(service) + "/events?follow=" + follow + (key == null ? "" : "&key=" + Transport.escape(key))
                        + (principal == null ? "" : "&principal=" + Transport.escape(principal))
                        + (until == null ? "" : "&until=" + Transport.escape(until.toString()));
        if (follow) {
            session.console.onTerminate(() -> 0);
        }
        session.transport().stream(
                new EventFeed(session, path, requireNonNullElse(since, Instant.EPOCH), follow), follow);
    }

    @Command(
            description = "Show a key as it was at a past time.",
            footer = {Main.EXAMPLE, "  waybill audit state spool orders --at 10m"})
    void state(
            @Parameters(paramLabel = "SERVICE", description = SERVICE) String service,
            @Parameters(paramLabel = "KEY", description = "Such as a spool's name.") String key,
            @Option(
                            names = "--at",
                            paramLabel = "TIME",
                            required = true,
                            converter = Values.Past.class,
                            description = "A time, or how long ago.")
                    Instant at) {
        String path =
                pathOf(service) + "/state?key=" + Transport.escape(key) + "&at=" + Transport.escape(at.toString());
        session.output().details(session.transport().call(Transport.Request.get(path), Duration.ZERO));
    }

    @Command(
            description = "Rebuild all state from events alone, and compare. Exits 1 on a difference.",
            footer = {Main.EXAMPLE, "  waybill audit verify"})
    void verify() {
        Transport transport = session.transport();
        Output output = session.output();
        long differences = 0;
        for (String service : transport.get("/v1/status").list("services", String.class)) {
            Fields result =
                    transport.call(Transport.Request.post(pathOf(service) + "/verify", json -> {}), Duration.ZERO);
            output.result(
                    json -> {
                        json.writeStringField("service", service);
                        result.write(json);
                    },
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
                    Session.REFUSED,
                    "StateDiffers",
                    "the live state is not what the events give; stop the node and delete its state folder to restore it from Kafka");
        }
    }

    private static String pathOf(String service) {
        return "/v1/audit/" + Transport.segment(service);
    }
}
