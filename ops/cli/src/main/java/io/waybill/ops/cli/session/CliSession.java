package io.waybill.ops.cli.session;

import static java.util.Objects.requireNonNullElse;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.Waybill;
import io.waybill.client.WaybillException;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.line.RetryTimeout;
import io.waybill.ops.process.NodePlayground;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.UnmatchedArgumentException;

/** Holds the options that every command takes, and gives a command its client, its output and its signal handling. */
public final class CliSession {

    private static final String DEFAULT_SERVER = "http://127.0.0.1:7420";

    /** Where a node speaks one of the native protocols. */
    public record Listener(Endpoint endpoint, boolean tls) {}

    /** Work that shuts down cleanly once {@code stop} completes, and returns an exit code. */
    public interface Stoppable {
        int run(CompletableFuture<?> stop) throws IOException;
    }

    @Option(
            names = "--server",
            paramLabel = "URL",
            scope = ScopeType.INHERIT,
            description = "The node, or several of one site with commas between. Default: WAYBILL_SERVER, else "
                    + DEFAULT_SERVER + ".")
    private @Nullable String server;

    @Option(
            names = "--token",
            paramLabel = "TOKEN",
            scope = ScopeType.INHERIT,
            description = "Sent as a bearer token. Default: WAYBILL_TOKEN.")
    private @Nullable String token;

    @Option(
            names = "--ca",
            paramLabel = "FILE",
            scope = ScopeType.INHERIT,
            description = "The certificates to trust for TLS. Default: WAYBILL_CA, else the JDK's.")
    private @Nullable Path authorities;

    @Option(
            names = "--retry-for",
            paramLabel = "DURATION",
            scope = ScopeType.INHERIT,
            description =
                    "How long to repeat a call that makes no progress. Default: 30s, or 10m on a line that has proved thin.")
    private @Nullable Duration retryFor;

    @Option(names = "--json", scope = ScopeType.INHERIT, description = "Print one JSON object a line.")
    private boolean json;

    @Option(names = "--verbose", scope = ScopeType.INHERIT, description = "Add stack traces to errors.")
    private boolean verbose;

    public final CliConsole console;

    private @Nullable Waybill client;

    public CliSession(CliConsole console) {
        this.console = console;
    }

    public CliSession(CliConsole console, @Nullable String server, boolean json) {
        this(console);
        this.server = server;
        this.json = json;
    }

    public CliOutput output() {
        return new CliOutput(console.out(), json);
    }

    public String server() {
        return requireNonNullElse(server, console.environment().getOrDefault("WAYBILL_SERVER", DEFAULT_SERVER));
    }

    public @Nullable String token() {
        String given = token != null ? token : console.environment().get("WAYBILL_TOKEN");
        return given == null ? null : given.strip();
    }

    public @Nullable Path authorities() {
        String usual = console.environment().getOrDefault("WAYBILL_CA", "");
        return authorities != null || usual.isEmpty() ? authorities : Path.of(usual);
    }

    /** The command's client. Its calls share connections, which saves round trips on a thin line. */
    public synchronized Waybill client() {
        client = client != null ? client : client(builder -> builder);
        return client;
    }

    public Waybill client(UnaryOperator<Waybill.Builder> more) {
        return connect(urls -> {
            Waybill.Builder builder = more.apply(builder(urls));
            return (retryFor == null ? builder : builder.timeout(retryFor)).build();
        });
    }

    public RetryTimeout timeout() {
        return new RetryTimeout(retryFor, System::nanoTime);
    }

    public NodeApi api() {
        return client().api();
    }

    /** Returns the API of a new client that retries for that long, unless {@code --retry-for} is given. */
    public NodeApi api(Duration retryForUnlessGiven) {
        return client(builder -> builder.timeout(retryForUnlessGiven)).api();
    }

    public void submit(String service, String key, String command, Fields fields) {
        api().command(service, key, command, fields);
        output().done();
    }

    public Listener listener(String protocol) {
        return listener(api(), protocol);
    }

    public List<Listener> listeners(String protocol) {
        Set<Listener> found = new LinkedHashSet<>(List.of(listener(protocol)));
        List<URI> urls = connect(given -> given);
        for (URI url : urls.size() > 1 ? urls : List.<URI>of()) {
            try (Waybill node = builder(List.of(url)).timeout(Duration.ZERO).build()) {
                found.add(listener(node.api(), protocol));
            } catch (WaybillException down) {
                note("Doing without " + url + ": " + down.getMessage());
            }
        }
        return List.copyOf(found);
    }

    private Waybill.Builder builder(List<URI> urls) {
        return Waybill.builder(urls).token(token()).authorities(authorities());
    }

    private static Listener listener(NodeApi node, String protocol) {
        Fields status = node.get("/v1/status");
        return new Listener(
                new Endpoint(node.server().getHost().replaceAll("[\\[\\]]", ""), (int)
                        status.object("ports").number(protocol)),
                status.list("tls", String.class).contains(protocol));
    }

    private <T> T connect(Function<List<URI>, T> connector) {
        try {
            return connector.apply(Stream.of(server().split(",", -1))
                    .map(url -> URI.create(url.strip()))
                    .toList());
        } catch (IllegalArgumentException e) {
            throw new CommandFailure(
                    ExitCode.USAGE,
                    "BadServer",
                    "a server is a URL such as " + DEFAULT_SERVER + ", not \"" + server() + "\"");
        }
    }

    public NodePlayground closingOnSignal(NodePlayground playground) {
        console.onTerminate(() -> {
            playground.close();
            return ExitCode.REFUSED;
        });
        return playground;
    }

    /** Prints the ready line, and returns when {@code ended} completes. SIGTERM closes {@code part} instead. */
    public void serve(String what, AutoCloseable part, CompletableFuture<?> ended) {
        closeOnSignal(part);
        output().line("ready " + what);
        ended.join();
    }

    public void closeOnSignal(AutoCloseable part) {
        console.onTerminate(() -> {
            try {
                part.close();
                return 0;
            } catch (Exception e) {
                return failed(e);
            }
        });
    }

    /** Runs work that gives an exit code. SIGTERM completes the future that it is given, and then waits for that code. */
    public int untilSignal(Stoppable work) {
        CompletableFuture<Void> stop = new CompletableFuture<>();
        CompletableFuture<Integer> status = new CompletableFuture<>();
        console.onTerminate(() -> {
            stop.complete(null);
            return status.join();
        });
        try {
            status.complete(work.run(stop));
        } catch (IOException | RuntimeException e) {
            status.complete(failed(e));
        } finally {
            status.complete(ExitCode.REFUSED);
        }
        return status.join();
    }

    /** Prints a line for the user on stderr. */
    public void note(String line) {
        console.err().println(CliOutput.printable(line));
        console.err().flush();
    }

    public int usage(ParameterException problem) {
        CommandLine command = problem.getCommandLine();
        note(String.valueOf(problem.getMessage()));
        UnmatchedArgumentException.printSuggestions(problem, command.getErr());
        if (!command.getSubcommands().isEmpty()) {
            note("The commands are: "
                    + String.join(", ", command.getSubcommands().keySet()) + ".");
        }
        note("See " + command.getCommandSpec().qualifiedName() + " --help.");
        return ExitCode.USAGE;
    }

    public int failed(Throwable thrown) {
        Throwable failure = Futures.unwrap(thrown);
        CommandFailure named = CommandFailure.of(failure);
        note(String.valueOf(named.getMessage()));
        if (verbose) {
            failure.printStackTrace(console.err());
        }
        return named.status();
    }
}
