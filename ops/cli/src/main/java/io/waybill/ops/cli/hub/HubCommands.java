package io.waybill.ops.cli.hub;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.ProcessIdentity;
import io.waybill.hub.live.Mux;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.imip.ImipException;
import io.waybill.imip.Mid;
import io.waybill.imip.ObjectRequest;
import io.waybill.imip.ObjectResponse;
import io.waybill.imip.node.MuxDaemon;
import io.waybill.ops.cli.session.CliSession;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.HelpText;
import io.waybill.ops.cli.session.OptionValues;
import io.waybill.ops.cli.shell.ShellRunner;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code waybill imip} commands. A mid serves objects, a mux joins a machine's mids to a hub, and a hub routes. */
@Command(
        description = "Ask whichever server of a deployment is free, and cache the answer.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            HelpText.EXAMPLE,
            "  waybill imip mux --deployment shop --socket shop.sock",
            "  waybill imip mid --socket shop.sock --exec date",
            "  waybill imip get --type user --identifier 'shop acme bert'"
        })
public final class HubCommands {
    private static final String SOCKET = "The mux's Unix socket.";

    private final CliSession session;

    public HubCommands(CliSession session) {
        this.session = session;
    }

    @Command(
            description = "Join this machine's mids to a hub, until SIGTERM.",
            footer = {HelpText.EXAMPLE, "  waybill imip mux --deployment shop --socket /run/shop.sock"})
    void mux(
            @Option(names = "--deployment", paramLabel = "NAME", required = true, description = "What its mids serve.")
                    String deployment,
            @Option(names = "--socket", paramLabel = "PATH", required = true, description = SOCKET) Path socket,
            @Option(names = "--hub", paramLabel = "HOST:PORT", description = "Default: the node's hub.") @Nullable
                    Endpoint hub,
            @Option(names = "--server-name", paramLabel = "N", description = "Default: the host's name.") @Nullable
                    String name,
            @Option(
                            names = "--customers",
                            paramLabel = "\"a b\"",
                            defaultValue = "",
                            description = "The deployment's customers.")
                    String customers,
            @Option(
                            names = "--cache-bytes",
                            paramLabel = "SIZE",
                            converter = OptionValues.Size.class,
                            defaultValue = "32MiB",
                            description = "Default: 32 MiB.")
                    long cacheBytes,
            @Option(
                            names = "--max-object-bytes",
                            paramLabel = "SIZE",
                            converter = OptionValues.Size.class,
                            defaultValue = "16MiB",
                            description = "No more than its hubs take. Default: 16 MiB.")
                    long maxObjectBytes,
            @Mixin HubTlsOptions identity)
            throws IOException {
        if (!Names.check("a deployment", deployment).matches("\\S+")
                || maxObjectBytes < 1
                || maxObjectBytes > Integer.MAX_VALUE) {
            throw new CommandFailure(
                    ExitCode.USAGE,
                    "BadParameter",
                    "a deployment is one word, and --max-object-bytes is from 1 byte to under 2GiB");
        }
        Mux.Settings settings = new Mux.Settings(
                ImipPacket.encode(deployment),
                ImipPacket.encode(Names.check("a server's name", requireNonNullElse(name, ProcessIdentity.host()))),
                ImipPacket.encode(customers),
                hub != null ? hub.toString() : defaultHub(socket, identity),
                cacheBytes);
        try (MuxDaemon mux =
                new MuxDaemon(settings, socket, (int) maxObjectBytes, identity.tls(session), session::note)) {
            session.serve(socket + " on the hub " + mux.connected().join(), mux, new CompletableFuture<>());
        }
    }

    static final class Backend {
        @Option(
                names = "--exec",
                paramLabel = "CMD",
                description = "Run CMD with IMIP_TYPE, IMIP_IDENTIFIER and IMIP_REQUESTER set.")
        private @Nullable String command;

        @Option(
                names = "--http",
                paramLabel = "URL",
                description = "Get URL with type, identifier and requester in its query.")
        private @Nullable URI url;
    }

    @Command(
            description = "Answer requests with a command or an HTTP service, until SIGTERM.",
            footer = {
                HelpText.EXAMPLE,
                "  waybill imip mid --socket /run/shop.sock --exec 'echo \"$IMIP_IDENTIFIER\"' --cache-for 5m"
            })
    void mid(
            @Option(names = "--socket", paramLabel = "PATH", required = true, description = SOCKET) Path socket,
            @ArgGroup(multiplicity = "1") Backend backend,
            @Option(
                            names = "--cache-for",
                            paramLabel = "D",
                            defaultValue = "0s",
                            description = "Default: answers are not cached.")
                    Duration cacheFor,
            @Option(
                            names = "--stale-for",
                            paramLabel = "D",
                            defaultValue = "0s",
                            description =
                                    "For this much longer, a cache may use an answer while no fresh one can be had.")
                    Duration staleFor,
            @Option(
                            names = "--slots",
                            paramLabel = "N",
                            defaultValue = "1",
                            description = "How many requests it takes at once. Default: 1.")
                    int slots) {
        Optional<ShellRunner> shell = Optional.ofNullable(backend.command).map(ShellRunner::new);
        MidOrigins.Origin origin =
                shell.map(MidOrigins::command).orElseGet(() -> MidOrigins.http(requireNonNull(backend.url)));
        Mid.Handler handler = request -> {
            MidOrigins.Answer answer = origin.fetch(request);

            // The time is sent in whole seconds, so --cache-for is rounded. The origin's limit is never exceeded.
            Duration rounded = cacheFor.isZero() ? cacheFor : cacheFor.plusMillis(500);
            Duration keep =
                    answer.keep().filter(limit -> limit.compareTo(rounded) < 0).orElse(rounded);
            Instant until = Instant.now().plus(keep);
            ObjectResponse response =
                    keep.isZero() ? answer.response() : answer.response().cachedUntil(until);
            return staleFor.isZero() || !answer.mayGoStale() ? response : response.staleUntil(until.plus(staleFor));
        };
        session.console.onTerminate(() -> {
            shell.ifPresent(ShellRunner::end);
            return 0;
        });
        for (boolean first = true; ; first = false) {
            try (Mid mid = Mid.serving(socket, OptionValues.positive("--slots", slots), handler)) {
                if (first) {
                    session.output().line("ready " + socket);
                }
                mid.whenClosed().join();
                session.note("Lost the mux; connecting again");
            } catch (IOException | ImipException e) {
                if (first) {
                    throw unreachable(socket, e);
                }
            }
            Futures.delay(Duration.ofMillis(200)).join();
        }
    }

    @Command(
            description = "Ask for an object, and print its body.",
            footer = {
                HelpText.EXAMPLE,
                "  waybill imip get --type object --identifier 'shop acme prices rope' --requester 'web acme buyers anna'"
            })
    void get(
            @Option(
                            names = "--type",
                            paramLabel = "object|user|ACL",
                            defaultValue = "object",
                            description = "Default: object.")
                    String type,
            @Option(
                            names = "--identifier",
                            paramLabel = "WORDS",
                            required = true,
                            description = "The deployment first.")
                    String identifier,
            @Option(names = "--requester", paramLabel = "WORDS", description = "Deployment, customer, group and login.")
                    @Nullable
                    String requester,
            @Option(
                            names = "--timeout",
                            paramLabel = "D",
                            defaultValue = "30s",
                            description = "At most the default, 30s.")
                    Duration timeout,
            @Option(
                            names = "--socket",
                            paramLabel = "PATH",
                            description = "Ask through this mux. Default: the node's hub.")
                    @Nullable
                    Path socket,
            @Option(names = "--stale", description = "Take an expired answer if no fresh one can be had.")
                    boolean stale,
            @Mixin HubTlsOptions identity) {
        ObjectRequest fresh = ObjectRequest.of(type, identifier).within(timeout);
        ObjectRequest request = stale ? fresh.takingStale() : fresh;
        Endpoint hub = socket == null ? identity.hub(session) : null;
        try (Mid mid = hub == null
                ? Mid.asking(requireNonNull(socket))
                : Mid.asking(
                        new InetSocketAddress(hub.host(), hub.port()),
                        identity.tls(session).context().orElse(null))) {
            ObjectResponse response = mid.get(requester == null ? request : request.forRequester(requester));
            session.output()
                    .body(
                            response.body(),
                            Fields.of("cacheUntil", response.cacheUntil().orElse(null), "stale", response.isStale()));
        } catch (IOException e) {
            throw unreachable(requireNonNullElse(socket, hub), e);
        }
    }

    @Command(
            description = "Drop the matching objects from every cache, and wait until all have.",
            footer = {HelpText.EXAMPLE, "  waybill imip clean 'prices rope'"})
    void clean(
            @Parameters(
                            paramLabel = "KEY",
                            arity = "1..6",
                            description = "Module, instance, and the requester's four words. * or nothing matches all.")
                    List<String> key,
            @Option(
                            names = "--type",
                            paramLabel = "object|user|ACL",
                            defaultValue = "",
                            description = "Only entries of this type.")
                    String type,
            @Option(
                            names = "--identifier",
                            paramLabel = "WORDS",
                            defaultValue = "",
                            description = "Only those whose identifier starts so.")
                    String identifier) {
        post("clean", Fields.of("key", String.join(" ", key), "type", type, "identifier", identifier));
    }

    @Command(
            description = "Send this hub's muxes to the other hubs.",
            footer = {HelpText.EXAMPLE, "  waybill imip drain"})
    void drain(@Option(names = "--off", description = "Take muxes again.") boolean off) {
        post("drain", Fields.of("on", !off));
    }

    @Command(
            description = "List the servers that this hub can reach.",
            footer = {HelpText.EXAMPLE, "  waybill imip routes"})
    void routes() {
        session.output()
                .list(
                        session.api().list("/v1/imip/routes", "routes"),
                        List.of("deployment", "server", "via", "free", "total", "outstanding"),
                        "No servers. Try: waybill imip mux --deployment shop --socket shop.sock");
    }

    @Command(
            description = "Show this hub's counts.",
            footer = {HelpText.EXAMPLE, "  waybill imip stats"})
    void stats() {
        session.output().details(session.api().get("/v1/imip/stats"));
    }

    private void post(String verb, Fields body) {
        session.api().post("/v1/imip/" + verb, body, Duration.ofMinutes(1));
        session.output().done();
    }

    /** With the node down, a mux can still start from the hubs that it has saved. */
    private String defaultHub(Path socket, HubTlsOptions identity) {
        try {
            return identity.hub(session).toString();
        } catch (WaybillException down) {
            return MuxDaemon.savedHubs(socket).stream().findFirst().orElseThrow(() -> down);
        }
    }

    private static CommandFailure unreachable(Object where, Exception cause) {
        return new CommandFailure(
                ExitCode.NO_ANSWER,
                "Unreachable",
                "cannot connect to " + where + " (" + cause.getMessage() + "); check that it is running");
    }
}
