package io.waybill.mqtt;

import io.netty.buffer.ByteBuf;
import io.vertx.core.internal.buffer.BufferInternal;
import io.vertx.core.net.NetServerOptions;
import io.vertx.core.net.NetSocket;
import io.waybill.avro.Refusal;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.net.CallerCheck;
import io.waybill.eventlog.net.EventLoop;
import io.waybill.eventlog.net.Tls;
import io.waybill.mqtt.wire.MqttSocket;
import io.waybill.spool.SpoolService;
import java.net.BindException;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Accepts TCP and TLS connections, and hands them to an {@link MqttServer}. */
public final class MqttListener implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(MqttListener.class);

    /** How long a start or a stop waits for the log. */
    private static final long TIMEOUT_SECONDS = 5;

    private final EventLoop loop;
    private final MqttServer server;

    public MqttListener(
            EventLoop loop, Host host, SpoolService spools, Authenticator authenticator, MqttSettings settings) {
        this.loop = loop;
        server = new MqttServer(host, loop, spools, authenticator, settings);
    }

    /** Starts to listen. Call this method once the engine is ready. */
    public void start(Endpoint where, Tls tls, CallerCheck callers) throws BindException {
        if (!waitFor(server::start)) {
            LOG.warn(
                    "MQTT refuses clients until the log takes its commands and all nodes of the site run this release");
        }
        loop.listen(
                loop.vertx()
                        .createNetServer(tls.serving(
                                new NetServerOptions().setAcceptBacklog(4096).setTcpKeepAlive(true)))
                        .connectHandler(socket -> accept(socket, callers.objection(socket))),
                where);
    }

    @Override
    public void close() {
        waitFor(server::stop);
        loop.stop(() -> {});
    }

    private boolean waitFor(Supplier<CompletableFuture<?>> step) {
        return loop.submit(() -> step.get().handle((done, failure) -> failure == null))
                .completeOnTimeout(false, TIMEOUT_SECONDS, TimeUnit.SECONDS)
                .join();
    }

    private void accept(NetSocket socket, Optional<Refusal> objection) {
        MqttConnection connection = server.accept(new VertxSocket(socket, objection));
        socket.handler(bytes -> connection.onBytes(bytes.getBytes()))
                .exceptionHandler(
                        failure -> LOG.debug("The MQTT connection from {} failed", socket.remoteAddress(), failure))
                .endHandler(ended -> connection.onEnd());
    }

    private record VertxSocket(NetSocket socket, Optional<Refusal> objection) implements MqttSocket {
        @Override
        public CompletableFuture<?> write(ByteBuf bytes) {
            return socket.write(BufferInternal.buffer(bytes))
                    .toCompletionStage()
                    .toCompletableFuture();
        }

        @Override
        public void setReading(boolean reading) {
            if (reading) {
                socket.resume();
            } else {
                socket.pause();
            }
        }

        @Override
        public void close() {
            EventLoop.hangUp(socket);
        }

        @Override
        public String peer() {
            return String.valueOf(socket.remoteAddress());
        }
    }
}
