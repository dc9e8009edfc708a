package io.waybill.mqtt;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.host.Authenticator;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.eventlog.testkit.ManualTimers;
import io.waybill.eventlog.testkit.MemoryHost;
import io.waybill.eventlog.testkit.MemoryService;
import io.waybill.mqtt.wire.MqttSocket;
import io.waybill.spool.SpoolService;
import io.waybill.spool.rules.SpoolRulebook;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** A node with an MQTT server, on the host in memory. */
final class MemoryMqttNode {
    static final String SPOOL = "mqtt";
    static final String SECRET = "the site's secret";
    static final int MAX_MESSAGE_BYTES = 1 << 20;

    final ManualTimers clock = new ManualTimers();
    MemoryHost host = new MemoryHost(clock);
    SpoolService spools;
    Authenticator authenticator;
    MqttServer server;

    private final boolean guarded;

    MemoryMqttNode(boolean guarded) {
        this.guarded = guarded;
        start();
    }

    /** Its connections end without a word. */
    void crash() {
        host = host.crash();
        start();
    }

    /** Another node's MQTT server for the same spool. That node is called "second". */
    MqttServer secondDoor(MemoryHost second) {
        Host renamed = (Host) Proxy.newProxyInstance(
                Host.class.getClassLoader(),
                new Class<?>[] {Host.class},
                (proxy, method, arguments) ->
                        method.getName().equals("nodeId") ? "second" : method.invoke(second, arguments));
        host.addNeighbour("second", second);
        second.addNeighbour("first", host);
        MqttServer other = new MqttServer(
                renamed, second, spools, authenticator, new MqttSettings(SPOOL, MAX_MESSAGE_BYTES, "second"));
        clock.await(other.start());
        return other;
    }

    MemoryService service() {
        return host.service(SpoolRulebook.RULES);
    }

    void pass(int seconds) {
        clock.pass(Duration.ofSeconds(seconds));
    }

    MemoryPeer peer(int version) {
        return new MemoryPeer(version, server);
    }

    MemoryPeer peer(int version, MqttServer at) {
        return new MemoryPeer(version, at);
    }

    private void start() {
        spools = new SpoolService(
                host, new SiteService(host, new SiteNames("ship", List.of("shore")), 1), MAX_MESSAGE_BYTES);
        authenticator = guarded ? Authenticator.guarded(host, SECRET) : Authenticator.open();
        authenticator.start();
        server = new MqttServer(host, host, spools, authenticator, new MqttSettings(SPOOL, MAX_MESSAGE_BYTES, "first"));
        clock.await(server.start());
    }

    /** It lets a few milliseconds pass whenever it waits for a packet. */
    final class MemoryPeer extends ScriptedMqttClient implements MqttSocket {
        /** While it is false, the socket takes nothing. */
        boolean reads = true;

        long written;
        boolean listenedTo = true;

        private final MqttConnection connection;
        private final Deque<byte[]> arrived = new ArrayDeque<>();
        private final List<CompletableFuture<Void>> stuck = new ArrayList<>();
        private boolean closed;

        private MemoryPeer(int version, MqttServer at) {
            super(version);
            connection = at.accept(this);
        }

        void readOn() {
            reads = true;
            List.copyOf(stuck).forEach(write -> write.complete(null));
        }

        @Override
        void write(byte[] bytes) {
            connection.onBytes(bytes);
        }

        @Override
        byte[] read() {
            clock.pass(Duration.ofMillis(arrived.isEmpty() ? 2 : 0));
            return arrived.isEmpty() && closed ? new byte[0] : arrived.poll();
        }

        @Override
        void vanish() {
            connection.onEnd();
            clock.pass(Duration.ofMillis(2));
        }

        @Override
        public CompletableFuture<?> write(ByteBuf bytes) {
            written += bytes.readableBytes();
            if (!closed && bytes.isReadable()) {
                arrived.add(ByteBufUtil.getBytes(bytes));
            }
            if (reads) {
                return CompletableFuture.completedFuture(null);
            }
            stuck.add(new CompletableFuture<>());
            return stuck.get(stuck.size() - 1);
        }

        @Override
        public void setReading(boolean reading) {
            listenedTo = reading;
        }

        @Override
        public void close() {
            closed = true;
        }

        @Override
        public String peer() {
            return "memory";
        }
    }
}
