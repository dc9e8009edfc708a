package io.waybill.eventlog.engine.write;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Edition;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.base.Lists;
import io.waybill.eventlog.decide.CommandBatch;
import io.waybill.eventlog.decide.ServiceCodec;
import io.waybill.eventlog.decide.ServiceTopics;
import io.waybill.eventlog.engine.kafka.ReplyChannel;
import io.waybill.eventlog.engine.site.NodeResources;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;

/** Packs calls into one command record for each partition, logs the records, and collects the answers. */
public final class CommandSubmitter {
    /** Marks the records that nodes wrote. Any other record on a command topic is rejected, not decided. */
    static final String NODE_HEADER = "waybill";

    /** Limits the work in one record to a fraction of a second, so that commits and other callers get their turns. */
    private static final int RECORD_WORK = 2048;

    /** A command that is not declared brief counts as this much work. A brief one counts as 1. */
    private static final int LONG_WORK = 64;

    private final Map<Integer, Long> nudged = new ConcurrentHashMap<>();
    private final NodeResources node;
    private final Rulebook rules;
    private final ServiceCodec formats;
    private final String topic;
    private final int partitions;

    public CommandSubmitter(NodeResources node, Rulebook rules, ServiceCodec formats) {
        this.node = node;
        this.rules = rules;
        this.formats = formats;
        topic = new ServiceTopics(rules.name()).commands();
        partitions = node.manifest.partitions();
    }

    /** Partitions as Kafka does for a keyed record, so that a key's events land in the partition of its commands. */
    public static int partitionOf(String key, int partitions) {
        return Utils.toPositive(Utils.murmur2(key.getBytes(UTF_8))) % partitions;
    }

    static boolean isFromNode(ConsumerRecord<?, ?> record) {
        return record.headers().lastHeader(NODE_HEADER) != null;
    }

    /** The appender never blocks, so it must know the topic before the first call. */
    public boolean isReady() {
        return node.commands.isReadyFor(topic);
    }

    /** Completes with an offset after every acknowledged command. The barrier, where one is needed, is an empty batch. */
    public CompletableFuture<Long> end(int partition) {
        if (!node.log.needsBarrier(topic)) {
            return Futures.attempt(() -> node.log.end(new TopicPartition(topic, partition)));
        }
        return send(partition, formats.encodeBatch(CommandBatch.EMPTY));
    }

    /**
     * Logs an empty batch, once for each position at which a partition is found waiting. An outside producer's
     * transaction leaves a marker in the log, which takes an offset and is never delivered. Only a later record gets
     * the state past it.
     */
    public void nudge(int partition, long position) {
        if (!Objects.equals(nudged.put(partition, position), position)) {
            send(partition, formats.encodeBatch(CommandBatch.EMPTY)).exceptionally(failure -> {
                nudged.remove(partition);
                return null;
            });
        }
    }

    private CompletableFuture<Long> send(int partition, byte[] batch) {
        ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(topic, partition, null, batch);
        record.headers().add(NODE_HEADER, new byte[0]);
        return Futures.attempt(() -> node.commands.append(record));
    }

    /** A call whose command is a {@link Refusal} is not logged, and gets that as its answer. */
    public CompletableFuture<List<SpecificRecord>> submit(String principal, List<Call> calls) {
        Submission submission = new Submission(principal, calls);
        Map<String, Integer> partitionsByKey = new HashMap<>();
        Map<Integer, List<Integer>> places = new TreeMap<>();
        for (int place = 0; place < calls.size(); place++) {
            Call call = calls.get(place);
            if (call.command() instanceof Refusal) {
                submission.answers[place] = call.command();
            } else {
                int partition = partitionsByKey.computeIfAbsent(call.key(), key -> partitionOf(key, partitions));
                places.computeIfAbsent(partition, absent -> new ArrayList<>()).add(place);
            }
        }
        List<CompletableFuture<?>> sent = new ArrayList<>();
        places.forEach((partition, some) -> sent.add(
                submission.sendInTurn(partition, records(rules, calls, some).iterator())));
        return CompletableFuture.allOf(sent.toArray(CompletableFuture<?>[]::new))
                .thenApply(done -> Arrays.asList(submission.answers));
    }

    /** Splits the indexes of one partition's calls into one list for each record. */
    static List<List<Integer>> records(Rulebook rules, List<Call> calls, List<Integer> places) {
        return Lists.slices(
                places,
                RECORD_WORK,
                RECORD_WORK,
                place -> rules.isBrief(calls.get(place).command()) ? 1 : LONG_WORK);
    }

    private final class Submission {
        private final String principal;
        private final List<Call> calls;
        private final SpecificRecord[] answers;

        /** Once a record has failed, no later one may be sent, or a retry would put the calls out of order. */
        private volatile @Nullable Throwable stopped;

        Submission(String principal, List<Call> calls) {
            this.principal = principal;
            this.calls = calls;
            answers = new SpecificRecord[calls.size()];
        }

        /** Sends each record after the previous one is answered, so that one caller cannot fill the log with minutes of work. */
        CompletableFuture<?> sendInTurn(int partition, Iterator<List<Integer>> records) {
            CompletableFuture<?> answered = send(partition, records.next());
            return records.hasNext()
                    ? answered.thenComposeAsync(done -> sendInTurn(partition, records), node.readers)
                    : answered;
        }

        private CompletableFuture<?> send(int partition, List<Integer> places) {
            Throwable earlier = stopped;
            if (earlier != null) {
                giveUp(places, earlier);
                return completedFuture(null);
            }
            ReplyChannel.Ticket ticket = node.replies.issue(formats);
            List<Call> batched = places.stream().map(calls::get).toList();
            byte[] value = formats.encodeBatch(new CommandBatch(
                    node.clock.instant(),
                    node.clock.doubt(),
                    principal,
                    Edition.NEWEST,
                    node.replies.origin(),
                    ticket.number(),
                    batched));
            if (value.length > ServiceCodec.MAX_RECORD_BYTES) {
                ticket.answers().cancel(false);
                return split(partition, places, value.length);
            }
            CompletableFuture<Long> durable = CommandSubmitter.this.send(partition, value);
            if (durable.isCompletedExceptionally()) {
                stopped = durable.handle((offset, failure) -> failure).join();
            }
            // The decider can see a record an instant before it is flushed, so the acknowledgement is awaited too.
            return durable.thenCompose(offset -> ticket.answers()).handle((decided, failure) -> {
                if (failure != null) {
                    stopped = failure;
                    ticket.answers().cancel(false);
                    giveUp(places, failure);
                } else {
                    for (int i = 0; i < places.size(); i++) {
                        answers[places.get(i)] = decided.get(i);
                    }
                }
                return null;
            });
        }

        private CompletableFuture<?> split(int partition, List<Integer> places, int bytes) {
            if (places.size() == 1) {
                answers[places.get(0)] = Problem.TOO_LARGE.refusal(
                        "the command has %d bytes, and the limit is %d", bytes, ServiceCodec.MAX_RECORD_BYTES);
                return completedFuture(null);
            }
            int parts = Math.min(places.size(), bytes / ServiceCodec.MAX_RECORD_BYTES + 1);
            return CompletableFuture.allOf(IntStream.range(0, parts)
                    .mapToObj(part -> send(
                            partition,
                            places.subList(places.size() * part / parts, places.size() * (part + 1) / parts)))
                    .toArray(CompletableFuture<?>[]::new));
        }

        private void giveUp(List<Integer> places, Throwable failure) {
            String cause = String.valueOf(Futures.unwrap(failure).getMessage());
            for (int place : places) {
                answers[place] = Problem.OUTCOME_UNKNOWN.refusal("%s", cause);
            }
        }
    }
}
