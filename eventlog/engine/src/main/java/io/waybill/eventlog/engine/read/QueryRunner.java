package io.waybill.eventlog.engine.read;

import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.engine.Progress;
import io.waybill.avro.engine.RemoteRead;
import io.waybill.avro.engine.RemoteReading;
import io.waybill.avro.engine.ShowProgress;
import io.waybill.avro.engine.VerifyPartition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.QueryResult;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.View;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.decide.CachedState;
import io.waybill.eventlog.decide.EngineTables;
import io.waybill.eventlog.decide.Rows;
import io.waybill.eventlog.engine.history.StateRebuilder;
import io.waybill.eventlog.engine.kafka.KafkaLog;
import io.waybill.eventlog.engine.site.NodeResources;
import io.waybill.eventlog.engine.write.LivePartition;
import io.waybill.eventlog.engine.write.ServiceResources;
import io.waybill.eventlog.engine.write.ServiceStreams;
import io.waybill.schemas.AvroCodec;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.avro.specific.SpecificRecord;

/**
 * Runs queries on the node that owns their partition. A read first asks Kafka where the command log ends, and waits
 * until the state has got that far. So it sees every acknowledged write, also on a node that has just restarted or has
 * lost the partition without knowing it yet.
 */
public final class QueryRunner {
    private static final AvroCodec REQUESTS = new AvroCodec(RemoteRead.getClassSchema());
    private static final AvroCodec RESPONSES = new AvroCodec(RemoteReading.getClassSchema());
    private static final Duration RETRY_PAUSE = Duration.ofMillis(50);
    private static final Duration NUDGE_AFTER = Duration.ofSeconds(1);
    private static final Duration OWNER_CHECK = Duration.ofMillis(500);

    private record Read(int partition, String key, long position, Duration maxWait, SpecificRecord query) {}

    private final NodeResources node;
    private final ServiceResources service;
    private final ServiceStreams streams;
    private final StateRebuilder rebuilder;

    public QueryRunner(NodeResources node, ServiceResources service, ServiceStreams streams, StateRebuilder rebuilder) {
        this.streams = streams;
        this.rebuilder = rebuilder;
        this.node = node;
        this.service = service;
    }

    public CompletableFuture<QueryResult> fresh(int partition, String key, SpecificRecord query) {
        return service.submitter.end(partition).thenCompose(end -> from(partition, key, end, Duration.ZERO, query));
    }

    /** Returns how far a partition has got, on whichever node it is. The call blocks. */
    Progress progressOf(int partition) {
        return Futures.await(fresh(partition, "", new ShowProgress())).as(Progress.class);
    }

    public CompletableFuture<QueryResult> from(
            int partition, String key, long position, Duration wait, SpecificRecord query) {
        return readWithRetries(
                new Read(partition, key, position, wait, query),
                System.nanoTime() + wait.plus(KafkaLog.TIMEOUT).toNanos());
    }

    public CompletableFuture<byte[]> serve(byte[] request) {
        RemoteRead asked = (RemoteRead) REQUESTS.decodeUntrusted(request, 0);
        SpecificRecord query = service.formats.decodeUntrustedValue(asked.getQuery());
        Read read = new Read(
                asked.getPartition(),
                asked.getKey(),
                asked.getPosition(),
                Duration.ofMillis(asked.getWaitMillis()),
                query);
        return readLocally(read)
                .thenApply(reading -> RESPONSES.encode(new RemoteReading(
                        reading.position(), ByteBuffer.wrap(service.formats.encodeValue(reading.result())))));
    }

    private CompletableFuture<QueryResult> readWithRetries(Read read, long deadline) {
        Optional<String> owner = service.partitions.containsKey(read.partition())
                ? Optional.empty()
                : streams.otherOwner(read.partition());
        return owner.map(address -> Futures.attempt(() -> readRemotely(address, read)))
                .orElseGet(() -> readLocally(read))
                .exceptionallyCompose(failure -> {
                    Throwable cause = Futures.unwrap(failure);
                    boolean retryable = cause instanceof RefusedException refused
                            ? refused.refusal().getKind() == RefusalKind.UNAVAILABLE
                            : owner.isPresent()
                                    || cause instanceof LivePartition.MovedException
                                    || cause instanceof TimeoutException;
                    if (!retryable) {
                        return failedFuture(cause);
                    }
                    if (System.nanoTime() - deadline > 0 || node.timer.isShutdown()) {
                        return failedFuture(Problem.UNAVAILABLE.exception(
                                "cannot read now: %s; try again",
                                requireNonNullElse(cause.getMessage(), "the state is behind the log")));
                    }
                    return Futures.delay(RETRY_PAUSE).thenCompose(paused -> readWithRetries(read, deadline));
                });
    }

    private CompletableFuture<QueryResult> readRemotely(String address, Read read) {
        ByteBuffer query = ByteBuffer.wrap(service.formats.encodeValue(read.query()));
        byte[] request = REQUESTS.encode(new RemoteRead(
                read.partition(), read.key(), read.position(), read.maxWait().toMillis(), query));
        Duration timeout = read.query() instanceof VerifyPartition
                ? Duration.ofDays(1)
                : read.maxWait().plus(KafkaLog.TIMEOUT);
        return whileOwner(
                        address,
                        read.partition(),
                        node.peerCalls.ask(address, service.rules().name(), request, timeout))
                .thenApplyAsync(
                        bytes -> {
                            RemoteReading response = (RemoteReading) RESPONSES.decode(bytes, 0);
                            return new QueryResult(
                                    response.getPosition(), service.formats.decodeValue(response.getResult()));
                        },
                        node.readers);
    }

    /** A node that hangs keeps its connections open, so a read gives up on it as soon as the partition has moved on. */
    private CompletableFuture<byte[]> whileOwner(String address, int partition, CompletableFuture<byte[]> asked) {
        CompletableFuture<byte[]> response = asked.copy();
        ScheduledFuture<?> watch = node.timer.scheduleWithFixedDelay(
                () -> {
                    if (!streams.otherOwner(partition).equals(Optional.of(address))) {
                        response.completeExceptionally(new LivePartition.MovedException());
                    }
                },
                OWNER_CHECK.toMillis(),
                OWNER_CHECK.toMillis(),
                TimeUnit.MILLISECONDS);
        return response.whenComplete((bytes, failure) -> watch.cancel(false));
    }

    private CompletableFuture<QueryResult> readLocally(Read read) {
        LivePartition partition = service.partitions.get(read.partition());
        if (partition == null) {
            return failedFuture(new LivePartition.MovedException());
        }
        CompletableFuture<Void> caughtUp = partition.reached(read.position());
        if (!caughtUp.isDone()) {
            ScheduledFuture<?> nudge = node.timer.schedule(
                    () -> service.submitter.nudge(read.partition(), partition.position()),
                    NUDGE_AFTER.toMillis(),
                    TimeUnit.MILLISECONDS);
            caughtUp.whenComplete((reached, failure) -> nudge.cancel(false));
        }
        CompletableFuture<Void> due = caughtUp.orTimeout(KafkaLog.TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
                .thenCompose(reached -> partition.changed(read.key(), read.position(), read.maxWait()));
        return read.query() instanceof VerifyPartition
                ? due.thenApplyAsync(
                        ready -> new QueryResult(read.position(), rebuilder.verify(read.partition(), partition)),
                        node.blocking)
                : due.thenApplyAsync(ready -> partition.exclusively(rows -> answer(read, rows)), node.readers);
    }

    private QueryResult answer(Read read, Rows rows) {
        Instant now = node.clock.instant();
        View view = new CachedState(service.formats, rows, read.key(), now, now.minus(node.clock.doubt()));
        Progress progress = EngineTables.progress(view);
        return new QueryResult(
                progress.getPosition(),
                read.query() instanceof ShowProgress
                        ? progress
                        : service.rules().answer(read.query(), view));
    }
}
