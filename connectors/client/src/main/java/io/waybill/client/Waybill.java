package io.waybill.client;

import io.waybill.client.internal.CommandPipeline;
import io.waybill.client.internal.HttpTransport;
import io.waybill.client.internal.ServerPool;
import io.waybill.client.internal.SpoolReads;
import io.waybill.eventlog.base.ProcessIdentity;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.DoubleConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Connects a program to a node. The client is safe for any number of threads, and one is enough for a process.
 *
 * <p>Queued calls share one request, and calls on one spool take effect in the order in which they were made. A call
 * that gets no answer is repeated under the same request id until the timeout, so it takes effect once. Until the node
 * has answered for the first time, a refused connection fails at once.
 */
public final class Waybill implements AutoCloseable {
    private final HttpTransport transport;
    private final CommandPipeline pipeline;
    private final CommandPipeline packagePipeline;
    private final String spooler;

    private Waybill(Builder builder) {
        transport =
                new HttpTransport(new ServerPool(builder.servers, builder.token, builder.authorities), builder.timeout);
        transport.setRate(builder.rate);
        transport.onUpload(builder.uploads);
        pipeline = new CommandPipeline(transport, "spool");
        packagePipeline = new CommandPipeline(transport, "pkg");
        spooler = builder.name != null ? builder.name : ProcessIdentity.ofThisProcess();
    }

    /** Connects with the default settings. Nothing is sent until the first call. */
    public static Waybill connect(URI server) {
        return builder(server).build();
    }

    public static Builder builder(URI server) {
        return builder(List.of(server));
    }

    /** Takes nodes of one site. Calls go to the first until it fails, and then to the next. */
    public static Builder builder(List<URI> servers) {
        return new Builder(servers);
    }

    /** A spool exists from its first message, so this sends nothing. */
    public Spool spool(String name) {
        return new Spool(new AsyncSpool(transport, pipeline, spooler, name, null));
    }

    /** Lists all spools by name. Pages are fetched as the stream is consumed. */
    public Stream<SpoolInfo> spools() {
        return SpoolReads.list(transport);
    }

    public Packages packages() {
        return new Packages(transport, packagePipeline);
    }

    public Sites sites() {
        return new Sites(api());
    }

    /** Gives access to every path and command of the node, including those that have no typed call. */
    public NodeApi api() {
        return new NodeApi(transport);
    }

    /** Waits for the calls that have been made, and ends asynchronous replays and waits. */
    @Override
    public void close() {
        pipeline.close();
        packagePipeline.close();
        transport.close();
    }

    public static final class Builder {
        private final List<URI> servers;
        private @Nullable Duration timeout;
        private long rate;
        private DoubleConsumer uploads = share -> {};
        private @Nullable String token;
        private @Nullable Path authorities;
        private @Nullable String name;

        private Builder(List<URI> servers) {
            this.servers = List.copyOf(servers);
        }

        /** Sets how long a call is retried without progress. The default is 30 seconds, or 10 minutes on a thin line. */
        public Builder timeout(Duration timeout) {
            this.timeout = timeout;
            return this;
        }

        /** Limits transfers to that many bytes a second. The default is zero, which is no limit. */
        public Builder rate(long bytesPerSecond) {
            if (bytesPerSecond < 0) {
                throw new IllegalArgumentException("a rate cannot be negative");
            }
            rate = bytesPerSecond;
            return this;
        }

        /** While a large request takes long, the listener hears every few seconds how much of it has arrived, from 0 to 1. */
        public Builder onUpload(DoubleConsumer listener) {
            uploads = listener;
            return this;
        }

        /** Sets the bearer token that is sent with every request. */
        public Builder token(@Nullable String token) {
            this.token = token;
            return this;
        }

        /** Names a PEM file of the certificates to trust for {@code https}. The default is the JDK's authorities. */
        public Builder authorities(@Nullable Path file) {
            authorities = file;
            return this;
        }

        /** Sets the name that this client's messages record as their spooler. The default is {@code user@host}. */
        public Builder name(String name) {
            this.name = name;
            return this;
        }

        public Waybill build() {
            return new Waybill(this);
        }
    }
}
