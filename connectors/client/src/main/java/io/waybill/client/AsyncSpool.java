package io.waybill.client;

import io.waybill.client.internal.CommandPipeline;
import io.waybill.client.internal.GroupCalls;
import io.waybill.client.internal.HttpTransport;
import io.waybill.client.internal.JsonCodec;
import io.waybill.client.internal.SpoolReads;
import java.time.Duration;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Offers the calls of {@link Spool} with futures. Commands complete in order on one background thread, where blocking
 * calls are allowed. A command blocks only while 32 MiB of earlier ones are unanswered.
 */
public final class AsyncSpool {
    private final HttpTransport transport;
    private final CommandPipeline pipeline;
    private final String spooler;
    private final String name;
    private final @Nullable String requestId;
    private final boolean background;

    AsyncSpool(
            HttpTransport transport,
            CommandPipeline pipeline,
            String spooler,
            String name,
            @Nullable String requestId) {
        this(transport, pipeline, spooler, name, requestId, false);
    }

    private AsyncSpool(
            HttpTransport transport,
            CommandPipeline pipeline,
            String spooler,
            String name,
            @Nullable String requestId,
            boolean background) {
        this.transport = transport;
        this.pipeline = pipeline;
        this.spooler = spooler;
        this.name = name;
        this.requestId = requestId;
        this.background = background;
    }

    public AsyncSpool withRequestId(String requestId) {
        return new AsyncSpool(transport, pipeline, spooler, name, requestId, background);
    }

    public CompletableFuture<Long> put(Message message) {
        return numbered(name, "SpoolMessage", message, json -> {});
    }

    public CompletableFuture<Long> put(Message message, String network) {
        return put(message, network, Priority.NORMAL);
    }

    public CompletableFuture<Long> put(Message message, String network, Priority priority) {
        return numbered(network, "ForwardMessage", message, json -> {
            json.writeStringField("spool", name);
            JsonCodec.optional(json, "priority", priority == Priority.NORMAL ? null : priority.name());
        });
    }

    public CompletableFuture<Long> checkpoint(Message checkpoint, Pattern discard) {
        return numbered(name, "WriteCheckpoint", checkpoint, json -> discard.write(json, "discard"));
    }

    public CompletableFuture<Long> prepend(Message checkpoint, Pattern discard) {
        return numbered(name, "WriteCheckpoint", checkpoint, json -> {
            json.writeBooleanField("prepend", true);
            discard.write(json, "discard");
        });
    }

    public CompletableFuture<Void> discard(Pattern pattern) {
        return done("Discard", json -> pattern.write(json, "pattern"));
    }

    public CompletableFuture<Void> setReplayPointer(long seq) {
        return done("SetReplayPointer", json -> json.writeNumberField("seq", seq));
    }

    public CompletableFuture<Void> setCheckpointPointer(long seq) {
        return done("SetCheckpointPointer", json -> json.writeNumberField("seq", seq));
    }

    public CompletableFuture<Void> setPlayThrough(boolean on) {
        return done("SetPlayThrough", json -> json.writeBooleanField("on", on));
    }

    public CompletableFuture<Void> cancel(long seq) {
        return done("Cancel", json -> json.writeNumberField("seq", seq));
    }

    public CompletableFuture<Void> advise(OptionalLong maxMessages, OptionalLong maxBytes) {
        return done("Advise", json -> {
            JsonCodec.optional(json, "maxMessages", maxMessages.isPresent() ? maxMessages.getAsLong() : null);
            JsonCodec.optional(json, "maxBytes", maxBytes.isPresent() ? maxBytes.getAsLong() : null);
        });
    }

    public CompletableFuture<SpoolInfo> show() {
        return transport.inBackground(reads()::show);
    }

    public CompletableFuture<MessageStatus> inquire(long seq) {
        return waitFor(seq, Duration.ZERO);
    }

    public CompletableFuture<MessageStatus> waitFor(long seq, Duration timeout) {
        return transport.inBackground(() -> reads().waitFor(seq, timeout));
    }

    /** Delivers on a thread of its own. Cancel the future to stop. */
    public CompletableFuture<Void> replay(Replay replay, Subscriber subscriber) {
        return transport.inBackground(() -> {
            replayHere(replay, subscriber);
            return null;
        });
    }

    AsyncSpool completingInBackground() {
        return new AsyncSpool(transport, pipeline, spooler, name, requestId, true);
    }

    Group group(String group) {
        return new Group(new GroupCalls(transport, pipeline, name, group, Message::new), spooler);
    }

    void replayHere(Replay replay, Subscriber subscriber) {
        reads().replay(replay, asked -> asked::write, replay.follows(), subscriber);
    }

    SpoolReads reads() {
        return new SpoolReads(transport, name, Message::new);
    }

    private CompletableFuture<Long> numbered(String key, String command, Message message, JsonCodec.Writer more) {
        JsonCodec.Writer fields = json -> {
            message.data.write(json, spooler);
            more.write(json);
        };
        return pipeline.submit(
                        key, requestId, new CommandPipeline.Command(command, message.data.weight(), fields), background)
                .thenApply(answer -> answer.number("seq"));
    }

    CompletableFuture<Void> done(String command, Fields fields) {
        return done(command, JsonCodec.of(fields));
    }

    private CompletableFuture<Void> done(String command, JsonCodec.Writer fields) {
        return pipeline.submit(name, requestId, new CommandPipeline.Command(command, 0, fields), background)
                .thenAccept(answer -> {});
    }
}
