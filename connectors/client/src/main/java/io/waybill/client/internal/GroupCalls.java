package io.waybill.client.internal;

import io.waybill.client.DeadLetter;
import io.waybill.client.Fields;
import io.waybill.client.GroupInfo;
import io.waybill.client.Job;
import io.waybill.client.Message;
import io.waybill.client.NodeApi;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.LongSupplier;
import java.util.stream.Stream;

/** Makes the HTTP requests about one group of a spool. */
public final class GroupCalls {
    /** One take or settlement has at most this many messages. */
    public static final int MAX_COUNT = 1000;

    public static final int MAX_FAILURES = 256;

    public static final int MAX_BYTES = 1 << 20;
    public static final Duration LONGEST_POLL = Duration.ofMinutes(1);

    /** Holds a job or a dead letter with its whole body. The lease's end is a value of {@link System#nanoTime}. */
    record Fetched(
            long seq, int tries, String receipt, String error, Instant time, Message message, LongSupplier leaseEnd)
            implements Job, DeadLetter {
        @Override
        public Duration leaseLeft() {
            return Duration.ofNanos(Math.max(leaseEnd.getAsLong() - System.nanoTime(), 0));
        }
    }

    public record Description(String name, long waiting, long inFlight, long dead, long lost) implements GroupInfo {
        public Description(Fields fields) {
            this(
                    fields.text("group"),
                    fields.number("waiting"),
                    fields.number("inFlight"),
                    fields.number("dead"),
                    fields.number("lost"));
        }
    }

    public final HttpTransport transport;

    private final CommandPipeline pipeline;
    private final String spool;
    private final String group;
    private final Function<MessageData, Message> messages;

    public GroupCalls(
            HttpTransport transport,
            CommandPipeline pipeline,
            String spool,
            String group,
            Function<MessageData, Message> messages) {
        this.messages = messages;
        this.transport = transport;
        this.pipeline = pipeline;
        this.spool = spool;
        this.group = group;
    }

    public GroupCalls through(CommandPipeline other) {
        return new GroupCalls(transport, other, spool, group, messages);
    }

    /** Leases messages, each of which must then be passed to {@link #fetch}. An interrupt ends the wait. */
    public Fields take(String requestId, Fields take, Duration wait) {
        return transport.await(HttpTransport.Request.post(
                spoolPath() + "/take?waitMillis=" + wait.toMillis() + "&requestId=" + requestId,
                take.with("group", group)));
    }

    public Fetched fetch(Fields job, LongSupplier leaseEnd) {
        long parts = job.number("parts");
        ByteArrayOutputStream large = new ByteArrayOutputStream(parts == 0 ? 0 : (int) job.number("size"));
        for (int part = 1; part <= parts; part++) {
            large.writeBytes(transport.getBytes(path() + "/bodies/" + job.number("seq") + "?part=" + part));
        }
        return new Fetched(
                job.number("seq"),
                (int) job.number("try"),
                Objects.toString(job.get("receipt"), ""),
                Objects.toString(job.get("error"), ""),
                Instant.parse(job.text("time")),
                messages.apply(MessageData.read(job, parts == 0 ? job.bytes("body") : large.toByteArray())),
                leaseEnd);
    }

    public Fields show() {
        return transport.get(path());
    }

    public Stream<Fields> dead() {
        return transport.pages(path() + "/dead", "messages");
    }

    public Fields call(String command, Fields fields) {
        return CommandPipeline.await(submit(command, fields, false));
    }

    public CompletableFuture<Fields> submit(String command, Fields fields, boolean background) {
        int weight = fields.get("receipts") instanceof List<?> receipts ? 32 * receipts.size() : 0;
        return pipeline.submit(
                spool, null, new CommandPipeline.Command(command, weight, fields.with("group", group)), background);
    }

    private String path() {
        return spoolPath() + "/groups/" + NodeApi.segment(group);
    }

    private String spoolPath() {
        return "/v1/spools/" + NodeApi.segment(spool);
    }
}
