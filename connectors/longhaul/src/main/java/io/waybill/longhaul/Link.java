package io.waybill.longhaul;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.ChunkRef;
import io.waybill.avro.link.FetchChunk;
import io.waybill.avro.link.LineState;
import io.waybill.avro.link.Payload;
import io.waybill.avro.link.Receipts;
import io.waybill.avro.link.ServiceCall;
import io.waybill.avro.link.Shipment;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.net.Endpoint;
import io.waybill.eventlog.net.Loop;
import io.waybill.eventlog.runtime.Engine;
import io.waybill.eventlog.sites.Sites;
import io.waybill.schemas.AvroModel;
import io.waybill.spool.Outboxes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a connection to one site, for as long as this node manages that. It lives on the loop. */
final class Link implements Connection.Owner {
    private static final Logger LOG = LoggerFactory.getLogger(Link.class);
    private static final long FIRST_PAUSE_MILLIS = 100;
    private static final long LONGEST_PAUSE_MILLIS = 5000;
    /** Two connections that come up within this time were dialled from both ends at once. */
    private static final long CROSSING_NANOS = Duration.ofSeconds(5).toNanos();
    /** How long a call waits for a link that may be about to come up. */
    private static final Duration PATIENCE = Duration.ofSeconds(2);

    /** What all links of a node share. */
    record Parts(
            Loop loop,
            Switchboard switchboard,
            Outboxes outboxes,
            Engine engine,
            String ownSite,
            Map<String, Sites.Handler> handlers) {}

    private record Up(Connection connection, Forwarder forwarder, Receiver receiver, long since) {}

    private final Parts parts;
    private final String site;
    private final List<Endpoint> hosts;
    private final ChunkTrade chunks;
    private final List<CompletableFuture<Connection>> waiting = new ArrayList<>();
    private @Nullable Up up;
    private @Nullable String lastError;
    private boolean dialling;
    private int failures;
    private Runnable cancelRedial = () -> {};
    private boolean pausing;

    Link(Parts parts, String site, List<Endpoint> hosts) {
        this.parts = parts;
        this.site = site;
        this.hosts = hosts;
        chunks = new ChunkTrade(parts.engine().chunks(), parts.engine().blockingExecutor(), parts.loop());
    }

    /** Starts or gives up the connection, as the outbox's partition comes and goes. */
    void review() {
        if (!parts.outboxes().isManagedHere(site)) {
            hangUp("another node of " + parts.ownSite() + " takes over");
        } else if (!pausing) {
            dial();
        }
    }

    void hangUp(String reason) {
        if (up != null) {
            up.connection().close(reason);
        }
    }

    LineState state() {
        return new LineState(up != null, up == null ? null : up.connection().address(), lastError);
    }

    CompletableFuture<Payload> call(ServiceCall call) {
        return connection().thenCompose(connection -> connection.call(call));
    }

    CompletableFuture<Void> pull(List<ChunkRef> wanted) {
        return connection().thenCompose(connection -> chunks.pull(connection, wanted));
    }

    /** A newer connection replaces an older one, which the other side must have lost. */
    void adopt(Switchboard.Line line) {
        Connection connection = new Connection(parts.loop(), line, this);
        if (up != null && crosses(up, connection) && connection.dialled != Names.compare(parts.ownSite(), site) < 0) {
            connection.close("both sites dialled, and the other connection stays");
            return;
        }
        Up replaced = up;
        up = new Up(
                connection,
                new Forwarder(
                        parts.loop(), parts.outboxes(), site, shipment -> connection.ask(shipment, Receipts.class)),
                new Receiver(
                        parts.outboxes(),
                        site,
                        connection.peer.getIncarnation(),
                        wanted -> chunks.pull(connection, wanted)),
                System.nanoTime());
        if (replaced != null) {
            replaced.forwarder().stop();
            replaced.connection().close("a newer connection replaces this one");
        }
        LOG.info("The link to {} is up, with {}", site, connection.address());
        failures = 0;
        List.copyOf(waiting).forEach(waiter -> waiter.complete(connection));
    }

    private static boolean crosses(Up older, Connection newer) {
        return older.connection().dialled != newer.dialled
                && older.connection().peer.getRun().equals(newer.peer.getRun())
                && System.nanoTime() - older.since() < CROSSING_NANOS;
    }

    @Override
    public CompletableFuture<? extends SpecificRecord> answer(Connection connection, Object request) {
        if (request instanceof Shipment shipment) {
            return requireNonNull(up).receiver().receive(shipment);
        }
        if (request instanceof FetchChunk fetch) {
            return chunks.serve(fetch);
        }
        ServiceCall call = (ServiceCall) request;
        Sites.Handler handler = parts.handlers().get(call.getService());
        if (handler == null) {
            throw Problem.UNAVAILABLE.exception("%s does not run %s", parts.ownSite(), call.getService());
        }
        return handler.handle(site, AvroModel.bytesOf(call.getRequest()))
                .thenApply(reply -> new Payload(LongHaul.bounded(reply)));
    }

    @Override
    public void onClosed(Connection connection, String reason) {
        if (up != null && up.connection() == connection) {
            up.forwarder().stop();
            up = null;
            LOG.warn("The link to {} is down: {}", site, reason);
            lastError = reason;
            pause();
        }
    }

    private CompletableFuture<Connection> connection() {
        if (up != null) {
            return completedFuture(up.connection());
        }
        CompletableFuture<Connection> waiter = new CompletableFuture<>();
        waiting.removeIf(CompletableFuture::isDone);
        waiting.add(waiter);
        parts.loop()
                .after(
                        PATIENCE,
                        () -> waiter.completeExceptionally(Sites.LINK_DOWN.exception(
                                "the link to %s is down: %s",
                                site, requireNonNullElse(lastError, "it has not called yet"))));
        dial();
        return waiter;
    }

    private void dial() {
        if (up != null || dialling || hosts.isEmpty() || !parts.outboxes().isManagedHere(site)) {
            return;
        }
        dialling = true;
        Endpoint host = hosts.get(failures % hosts.size());
        parts.switchboard()
                .dial(
                        site,
                        host,
                        line -> {
                            dialling = false;
                            adopt(line);
                        },
                        reason -> {
                            dialling = false;
                            if (up == null) {
                                failed(host + ": " + reason);
                            }
                        });
    }

    private void failed(String error) {
        if (failures++ < hosts.size() || (hosts.size() == 1 && !error.equals(lastError))) {
            LOG.warn("Cannot reach {} at {}", site, error);
        }
        lastError = error;
        pause();
    }

    /** The pause doubles with each round of all hosts. Its jitter keeps two sites from always dialling at once. */
    private void pause() {
        int rounds = Math.min(failures / Math.max(hosts.size(), 1), 16);
        long millis = failures % Math.max(hosts.size(), 1) != 0
                ? FIRST_PAUSE_MILLIS
                : Math.min(FIRST_PAUSE_MILLIS << rounds, LONGEST_PAUSE_MILLIS);
        cancelRedial.run();
        pausing = true;
        cancelRedial = parts.loop()
                .after(Duration.ofMillis(ThreadLocalRandom.current().nextLong(millis / 2, millis)), () -> {
                    pausing = false;
                    dial();
                });
    }
}
