package io.waybill.ops.lab.peers;

import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import com.rabbitmq.client.MessageProperties;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.eventlog.base.Threads;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Runs Debian's rabbitmq-server, with quorum queues, as a benchmark peer. Erlang's own listeners are on loopback too. */
public final class RabbitPeer implements AutoCloseable {
    public static final String NAME = "RabbitMQ";

    private static final int PREFETCH = 250;

    /** One acknowledgement covers this many deliveries, or those of the last few milliseconds. */
    private static final int ACK_EVERY = 50;

    private final PeerServer mapper;
    private final PeerServer server;
    private final ConnectionFactory factory = new ConnectionFactory();
    private final List<Connection> connections = new ArrayList<>();
    private final ScheduledExecutorService flusher = Executors.newSingleThreadScheduledExecutor(Threads.named("acks"));

    public RabbitPeer(NodePlayground playground) throws IOException {
        int port = NodeProcess.freePorts();
        Path home = Files.createDirectory(playground.folder().resolve("rabbitmq"));
        mapper = new PeerServer(
                playground,
                Files.createDirectory(home.resolve("epmd")),
                port + 1,
                CommandRun.program("epmd", "-address", Endpoint.LOOPBACK, "-port", port + 1));
        Path settings = Files.writeString(
                home.resolve("rabbitmq.conf"),
                "listeners.tcp.1 = %s:%d\ndistribution.listener.interface = %s\n"
                        .formatted(Endpoint.LOOPBACK, port, Endpoint.LOOPBACK));
        ProcessBuilder command = CommandRun.program("/usr/lib/rabbitmq/bin/rabbitmq-server");
        command.environment()
                .putAll(Map.of(
                        "HOME", home.toString(),
                        "ERL_EPMD_ADDRESS", Endpoint.LOOPBACK,
                        "ERL_EPMD_PORT", String.valueOf(port + 1),
                        "RABBITMQ_DIST_PORT", String.valueOf(port + 2),
                        "RABBITMQ_NODENAME", "bench@localhost",
                        "RABBITMQ_CONFIG_FILE", settings.toString(),
                        "RABBITMQ_ENABLED_PLUGINS_FILE",
                                Files.writeString(home.resolve("plugins"), "[].")
                                        .toString(),
                        "RABBITMQ_MNESIA_BASE", home.resolve("data").toString(),
                        "RABBITMQ_LOG_BASE", home.resolve("logs").toString(),
                        "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS",
                                "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"));
        server = new PeerServer(playground, home, port, command);
        factory.setHost(Endpoint.LOOPBACK);
        factory.setPort(port);
    }

    /** Creates a queue with its workers. Each call publishes a persistent message, and ends with its confirm. */
    public BenchLoad.Caller queue(String name, int workers, Runnable work) throws IOException {
        Channel publisher = connect().createChannel();
        publisher.queueDeclare(name, true, false, false, Map.of("x-queue-type", "quorum"));
        Connection consumers = connect();
        for (int started = 0; started < workers; started++) {
            consume(consumers.createChannel(), name, work);
        }
        NavigableMap<Long, Consumer<@Nullable Throwable>> unconfirmed = new ConcurrentSkipListMap<>();
        publisher.confirmSelect();
        publisher.addConfirmListener(
                (tag, multiple) -> {
                    Map<Long, Consumer<@Nullable Throwable>> confirmed =
                            unconfirmed.subMap(multiple ? 0 : tag, true, tag, true);
                    confirmed.values().forEach(done -> done.accept(null));
                    confirmed.clear();
                },
                (tag, multiple) -> unconfirmed
                        .values()
                        .forEach(done -> done.accept(new IOException("RabbitMQ refused a message"))));
        return (body, done) -> {
            try {
                unconfirmed.put(publisher.getNextPublishSeqNo(), done);
                publisher.basicPublish("", name, MessageProperties.MINIMAL_PERSISTENT_BASIC, body);
            } catch (IOException e) {
                done.accept(e);
            }
        };
    }

    private void consume(Channel channel, String queue, Runnable work) throws IOException {
        AtomicLong handled = new AtomicLong();
        AtomicLong acknowledged = new AtomicLong();
        Runnable acknowledge = () -> {
            synchronized (channel) {
                long tag = handled.get();
                try {
                    if (acknowledged.getAndSet(tag) < tag) {
                        channel.basicAck(tag, true);
                    }
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            }
        };
        channel.basicQos(PREFETCH);
        channel.basicConsume(
                queue,
                false,
                (consumer, delivery) -> {
                    work.run();
                    handled.set(delivery.getEnvelope().getDeliveryTag());
                    if (handled.get() % ACK_EVERY == 0) {
                        acknowledge.run();
                    }
                },
                consumer -> {});
        flusher.scheduleWithFixedDelay(acknowledge, 20, 20, TimeUnit.MILLISECONDS);
    }

    private Connection connect() throws IOException {
        try {
            Connection connection = factory.newConnection();
            connections.add(connection);
            return connection;
        } catch (TimeoutException e) {
            throw new IOException("RabbitMQ does not answer", e);
        }
    }

    @Override
    public void close() {
        Threads.stop(flusher);
        connections.forEach(Connection::abort);
        server.close();
        mapper.close();
    }
}
