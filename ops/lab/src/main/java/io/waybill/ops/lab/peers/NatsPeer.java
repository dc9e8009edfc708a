package io.waybill.ops.lab.peers;

import io.nats.client.Connection;
import io.nats.client.ConsumeOptions;
import io.nats.client.ErrorListener;
import io.nats.client.JetStream;
import io.nats.client.JetStreamApiException;
import io.nats.client.MessageConsumer;
import io.nats.client.Nats;
import io.nats.client.Options;
import io.nats.client.api.AckPolicy;
import io.nats.client.api.ConsumerConfiguration;
import io.nats.client.api.OrderedConsumerConfiguration;
import io.nats.client.api.RetentionPolicy;
import io.nats.client.api.StorageType;
import io.nats.client.api.StreamConfiguration;
import io.nats.client.impl.Headers;
import io.waybill.eventlog.base.Endpoint;
import io.waybill.ops.lab.measure.BenchLoad;
import io.waybill.ops.lab.measure.CommandRun;
import io.waybill.ops.lab.measure.SampleData;
import io.waybill.ops.process.NodePlayground;
import io.waybill.ops.process.NodeProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;

/** Runs nats-server, with JetStream on files, and its Java client as a benchmark peer. */
public final class NatsPeer implements AutoCloseable {
    public static final String NAME = "NATS";

    private final PeerServer server;
    private final String url;
    private final List<Connection> connections = new ArrayList<>();
    private final Connection client;

    /** A call to the NATS client, which throws several checked exceptions. */
    private interface Step<T> {
        T take() throws IOException, JetStreamApiException, InterruptedException, TimeoutException;
    }

    public NatsPeer(NodePlayground playground) throws IOException {
        int port = NodeProcess.freePorts();
        Path home = Files.createTempDirectory(playground.folder(), "nats");
        server = new PeerServer(
                playground,
                home,
                port,
                CommandRun.program("nats-server", "-a", Endpoint.LOOPBACK, "-p", port, "-js", "-sd", home));
        url = "nats://" + Endpoint.LOOPBACK + ":" + port;
        client = connect();
    }

    /** Creates a stream. Each call appends to it, and ends with the acknowledgement. */
    public BenchLoad.Caller appender(String stream) {
        return appender(stream, RetentionPolicy.Limits);
    }

    /** Creates a work-queue stream, whose workers share a pull consumer and acknowledge each message. */
    public BenchLoad.Caller queue(String stream, int workers, Runnable work) {
        BenchLoad.Caller appender = appender(stream, RetentionPolicy.WorkQueue);
        take(() -> client.jetStreamManagement()
                .addOrUpdateConsumer(
                        stream,
                        ConsumerConfiguration.builder()
                                .durable("workers")
                                .ackPolicy(AckPolicy.Explicit)
                                .maxAckPending(5000)
                                .build()));
        Connection consumers = connect();
        for (int started = 0; started < workers; started++) {
            take(() -> consumers
                    .getConsumerContext(stream, "workers")
                    .consume(ConsumeOptions.builder().batchSize(250).build(), message -> {
                        work.run();
                        message.ack();
                    }));
        }
        return appender;
    }

    public void fill(String stream, long messages) {
        JetStream streams = create(stream, RetentionPolicy.Limits);
        Random random = new Random(1);
        BenchLoad.until(calls -> calls == messages, 1000, (randomBody, done) -> {
            SampleData.Reading reading = SampleData.reading(random);
            streams.publishAsync(
                            stream + "." + reading.subject().replace('/', '.'),
                            new Headers().put("trace", reading.trace()),
                            reading.body())
                    .whenComplete((ack, failure) -> done.accept(failure));
        });
    }

    private BenchLoad.Caller appender(String stream, RetentionPolicy retention) {
        JetStream streams = create(stream, retention);
        return (body, done) -> streams.publishAsync(stream, body).whenComplete((ack, failure) -> done.accept(failure));
    }

    private JetStream create(String stream, RetentionPolicy retention) {
        take(() -> client.jetStreamManagement()
                .addStream(StreamConfiguration.builder()
                        .name(stream)
                        .subjects(stream, stream + ".>")
                        .storageType(StorageType.File)
                        .retentionPolicy(retention)
                        .build()));
        return take(client::jetStream);
    }

    public long messages(String stream) {
        return take(() -> client.jetStreamManagement().getStreamInfo(stream))
                .getStreamState()
                .getMsgCount();
    }

    /** Reads a whole stream with an ordered consumer, which pulls far enough ahead never to wait. */
    public void replay(String stream, long messages) {
        CompletableFuture<Void> ended = new CompletableFuture<>();
        AtomicLong seen = new AtomicLong();
        MessageConsumer consumer = take(() -> client.getStreamContext(stream)
                .createOrderedConsumer(new OrderedConsumerConfiguration())
                .consume(ConsumeOptions.builder().batchSize(10_000).build(), message -> {
                    if (seen.incrementAndGet() == messages) {
                        ended.complete(null);
                    }
                }));
        ended.orTimeout(10, TimeUnit.MINUTES).join();
        consumer.stop();
    }

    /** Each call is a request that another connection answers with these bytes. */
    public BenchLoad.Caller requester(byte[] answer) {
        Connection responder = connect();
        responder
                .createDispatcher(request -> responder.publish(request.getReplyTo(), answer))
                .subscribe("ask", "servers");
        take(responder::RTT);
        return (body, done) -> client.request("ask", new byte[16])
                .thenAccept(reply -> BenchLoad.require("bytes", answer.length, reply.getData().length))
                .whenComplete((checked, failure) -> done.accept(failure));
    }

    @Override
    public void close() {
        for (Connection connection : connections) {
            take(() -> {
                connection.close();
                return connection;
            });
        }
        server.close();
    }

    private Connection connect() {
        Connection connection = take(() -> Nats.connect(Options.builder()
                .server(url)
                .errorListener(new ErrorListener() {})
                .build()));
        connections.add(connection);
        return connection;
    }

    private static <T> T take(Step<T> step) {
        try {
            return step.take();
        } catch (IOException | JetStreamApiException | InterruptedException | TimeoutException e) {
            throw new IllegalStateException("NATS failed: " + e, e);
        }
    }
}
