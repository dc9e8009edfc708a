package io.waybill.eventlog.runtime;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.Refusal;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.Rulebook;
import io.waybill.eventlog.core.Batch;
import io.waybill.eventlog.core.Formats;
import io.waybill.eventlog.core.Topics;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.utils.Utils;
import org.jspecify.annotations.Nullable;

/** Packs calls into one command record for each partition, logs the records, and collects the answers. */
final class Submitter {
    /** Marks the records that nodes wrote. Any other record on a command topic is rejected, not decided. */
    static final String NODE_HEADER = "waybill";

    private final Engine engine;
    private final Rulebook rules;
    private final Formats formats;
    private final String topic;
    private final int partitions;

    Submitter(Engine engine, Rulebook rules, Formats formats) {
        this.engine = engine;
        this.rules = rules;
        this.formats = formats;
        topic = new Topics(rules.name()).commands();
        partitions = engine.manifest.partitions();
    }

    /** Kafka's own choice for a keyed record, so a key's events land in the partition of its commands. */
    static int partitionOf(String key, int partitions) {
        return Utils.toPositive(Utils.murmur2(key.getBytes(UTF_8))) % partitions;
    }

    /** The producer never blocks, so it must know the topic before the first call. */
    boolean isReady() {
        try {
            return !engine.commandProducer.partitionsFor(topic).isEmpty();
        } catch (org.apache.kafka.common.errors.TimeoutException notYet) {
            return false;
        }
    }

    /** An offset behind every command that has been acknowledged. The barrier, where one is needed, is a batch of no calls. */
    CompletableFuture<Long> end(int partition) {
        if (!engine.log.needsBarrier(topic)) {
            return engine.log.offset(new TopicPartition(topic, partition), OffsetSpec.latest());
        }
        return send(partition, formats.encodeBatch(Batch.EMPTY)).thenApply(RecordMetadata::offset);
    }

    private CompletableFuture<RecordMetadata> send(int partition, byte[] batch) {
        ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(topic, partition, null, batch);
        record.headers().add(NODE_HEADER, new byte[0]);
        return Futures.attempt(() -> Log.send(engine.commandProducer, record));
    }

    /** A call whose command is a {@link Refusal} is not logged, and gets that as its answer. */
    CompletableFuture<List<SpecificRecord>> submit(String principal, List<Call> calls) {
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
        places.forEach(submission::send);
        return Futures.all(submission.sent).thenApply(done -> Arrays.asList(submission.answers));
    }

    private final class Submission {
        private final String principal;
        private final List<Call> calls;
        private final SpecificRecord[] answers;
        private final List<CompletableFuture<Void>> sent = new ArrayList<>();
        /** Once a record could not be queued, no later one may be: a retry would put them out of order. */
        private @Nullable Throwable stopped;

        Submission(String principal, List<Call> calls) {
            this.principal = principal;
            this.calls = calls;
            answers = new SpecificRecord[calls.size()];
        }

        void send(int partition, List<Integer> places) {
            if (stopped != null) {
                giveUp(places, stopped);
                return;
            }
            Tickets.Ticket ticket = engine.tickets.issue(formats);
            List<Call> packed = places.stream().map(calls::get).toList();
            byte[] value = formats.encodeBatch(new Batch(
                    engine.clock().instant(),
                    principal,
                    rules.edition(),
                    engine.tickets.origin(),
                    ticket.number(),
                    packed));
            if (value.length > Formats.MAX_RECORD_BYTES) {
                ticket.answers().cancel(false);
                split(partition, places, value.length);
                return;
            }
            CompletableFuture<RecordMetadata> durable = Submitter.this.send(partition, value);
            if (durable.isCompletedExceptionally()) {
                stopped = durable.handle((metadata, failure) -> failure).join();
            }
            // The decider can see a record an instant before it is flushed, so the acknowledgement is awaited too.
            sent.add(durable.thenCompose(metadata -> ticket.answers()).handle((decided, failure) -> {
                if (failure != null) {
                    ticket.answers().cancel(false);
                    giveUp(places, failure);
                } else {
                    for (int i = 0; i < places.size(); i++) {
                        answers[places.get(i)] = decided.get(i);
                    }
                }
                return null;
            }));
        }

        private void split(int partition, List<Integer> places, int bytes) {
            if (places.size() == 1) {
                answers[places.get(0)] = Problem.TOO_LARGE.refusal(
                        "the command has %d bytes, and the limit is %d", bytes, Formats.MAX_RECORD_BYTES);
                return;
            }
            int parts = Math.min(places.size(), bytes / Formats.MAX_RECORD_BYTES + 1);
            for (int part = 0; part < parts; part++) {
                send(partition, places.subList(places.size() * part / parts, places.size() * (part + 1) / parts));
            }
        }

        private void giveUp(List<Integer> places, Throwable failure) {
            String cause = String.valueOf(Futures.unwrap(failure).getMessage());
            for (int place : places) {
                answers[place] = Problem.OUTCOME_UNKNOWN.refusal("%s", cause);
            }
        }
    }
}
