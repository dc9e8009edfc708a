package io.waybill.webdav;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.CreateFileset;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Event;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.line.PartialMessageStore;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.Tls;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.fs.FolderService;
import io.waybill.fs.rules.FolderRulebook;
import io.waybill.http.HttpApi;
import io.waybill.http.RequestBodyReader;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;

/** Serves WebDAV on loopback from a host in memory with the fileset docs. Only one thread touches the host. */
final class DavSite implements AutoCloseable {
    static final String LOCK = """
            <lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype><owner>me</owner></lockinfo>""";

    private static final Vertx VERTX = Vertx.vertx();
    private static final HttpClient CLIENT = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .proxy(HttpClient.Builder.NO_PROXY)
            .build();

    private final ExecutorService thread = Executors.newSingleThreadExecutor();
    private final ManualTimers clock = new ManualTimers();
    private final MemoryHost host = new MemoryHost(clock);
    private final HttpServer server;

    DavSite() {
        HttpApi api = new HttpApi(VERTX, Set.of());
        api.serve(
                Authenticator.open(),
                new RequestBodyReader(1024, new PartialMessageStore(System::nanoTime)),
                List.of(new WebDavRoutes(new FolderService(host), thread)));
        server = (HttpServer)
                api.listen("127.0.0.1", 0, Tls.NONE, CallerCheck.NONE).join();
        call(new CreateFileset(false));
    }

    void call(SpecificRecord command) {
        assertThat(onHost(() -> host.service(FolderRulebook.RULES).call("docs", command)))
                .isNotInstanceOf(Refusal.class);
    }

    /** Changes the tree with no request for each change. */
    void report(List<? extends SpecificRecord> commands) {
        assertThat(onHost(() -> host.service(FolderRulebook.RULES)
                        .report(
                                "tester",
                                commands.stream()
                                        .map(command -> Call.of("docs", command))
                                        .toList())
                        .join()))
                .noneMatch(Refusal.class::isInstance);
    }

    /** Returns the time that it was before. */
    Instant pass(Duration time) {
        return onHost(() -> {
            Instant before = clock.now();
            clock.pass(time);
            return before;
        });
    }

    <E> List<E> events(Class<E> type) {
        return onHost(() -> host.service(FolderRulebook.RULES).log().events().stream()
                .map(Event::payload)
                .filter(type::isInstance)
                .map(type::cast)
                .toList());
    }

    /** The request is a method and a path, which is within the fileset unless it starts with a slash. Headers are names and values in turn. */
    HttpResponse<String> send(String request, String body, String... headers) {
        return send(request, HttpRequest.BodyPublishers.ofString(body, ISO_8859_1), headers);
    }

    HttpResponse<String> send(String request, HttpRequest.BodyPublisher body, String... headers) {
        String[] words = request.split(" ", 2);
        HttpRequest.Builder builder =
                HttpRequest.newBuilder(URI.create(url(words[1]))).method(words[0], body);
        return CLIENT.sendAsync(
                        (headers.length == 0 ? builder : builder.headers(headers)).build(),
                        HttpResponse.BodyHandlers.ofString(ISO_8859_1))
                .join();
    }

    /** As {@link #send}, for a request that must get that status. */
    HttpResponse<String> expect(int status, String request, String body, String... headers) {
        HttpResponse<String> response = send(request, body, headers);
        assertThat(response.statusCode()).as("%s: %s", request, response.body()).isEqualTo(status);
        return response;
    }

    String get(String path) {
        return expect(200, "GET " + path, "").body();
    }

    /** The hrefs of a folder and its members. */
    List<String> list(String path) {
        return Pattern.compile("<D:response><D:href>([^<]*)")
                .matcher(expect(207, "PROPFIND " + path, "", "Depth", "1").body())
                .results()
                .map(found -> found.group(1))
                .toList();
    }

    String url(String path) {
        return "http://127.0.0.1:" + server.actualPort() + (path.startsWith("/") ? "" : "/dav/docs/") + path;
    }

    /** Sends the head of a request as it is given, and leaves the rest to the caller. */
    Socket begin(String request, String... headers) throws IOException {
        Socket socket = new Socket(InetAddress.getLoopbackAddress(), server.actualPort());
        socket.getOutputStream()
                .write((request + " HTTP/1.1\r\nHost: localhost\r\n"
                                + Stream.of(headers).map(line -> line + "\r\n").collect(joining()) + "\r\n")
                        .getBytes(ISO_8859_1));
        return socket;
    }

    static String header(HttpResponse<?> response, String name) {
        return response.headers().firstValue(name).orElseThrow();
    }

    static int statusOn(Socket socket) throws IOException {
        return Integer.parseInt(new String(socket.getInputStream().readNBytes(12), ISO_8859_1).substring(9));
    }

    @Override
    public void close() {
        server.close().await();
        thread.shutdownNow();
    }

    private <T> T onHost(Supplier<T> work) {
        return CompletableFuture.supplyAsync(work, thread).join();
    }
}
