package io.waybill.client;

import static io.waybill.client.internal.CommandPipeline.await;

import java.time.Duration;
import java.util.OptionalLong;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;

/** Makes the calls on one spool, a durable message log. Each call blocks, and throws {@link WaybillException} if refused. */
public final class Spool {
    private final AsyncSpool calls;

    Spool(AsyncSpool calls) {
        this.calls = calls;
    }

    /** Returns a view with the same calls, which return futures. */
    public AsyncSpool async() {
        return calls.completingInBackground();
    }

    /** Returns a view for one command under this request id. A repeat gets the first answer and changes nothing. */
    public Spool withRequestId(String requestId) {
        return new Spool(calls.withRequestId(requestId));
    }

    /** Returns the message's number once it is durable. */
    public long put(Message message) {
        return await(calls.put(message));
    }

    /** Queues the message for this spool at another site, and returns its number in the outbox once it is durable here. */
    public long put(Message message, String network) {
        return await(calls.put(message, network));
    }

    /** Queues the message as {@link #put(Message, String)} does, with a priority on the link. */
    public long put(Message message, String network, Priority priority) {
        return await(calls.put(message, network, priority));
    }

    /** Appends a checkpoint that covers the consumed messages, and discards those of them that match, as one step. */
    public long checkpoint(Message checkpoint, Pattern discard) {
        return await(calls.checkpoint(checkpoint, discard));
    }

    /** Writes a {@link #checkpoint} that covers nothing: a replay gives the checkpoint, then every message that is left. */
    public long prepend(Message checkpoint, Pattern discard) {
        return await(calls.prepend(checkpoint, discard));
    }

    /** Discards the consumed messages that match, except the current checkpoint, and all that have expired. */
    public void discard(Pattern pattern) {
        await(calls.discard(pattern));
    }

    /** Marks the messages up to this one as consumed. The pointer cannot go back. */
    public void setReplayPointer(long seq) {
        await(calls.setReplayPointer(seq));
    }

    /** Chooses where replays start. Zero unsets the pointer. */
    public void setCheckpointPointer(long seq) {
        await(calls.setCheckpointPointer(seq));
    }

    /** Starts or stops the delivery of unconsumed messages to all subscribers. */
    public void setPlayThrough(boolean on) {
        await(calls.setPlayThrough(on));
    }

    /** Withdraws a message that is not done. */
    public void cancel(long seq) {
        await(calls.cancel(seq));
    }

    /** Sets size limits. An empty value leaves a limit as it is, and zero lifts it. */
    public void advise(OptionalLong maxMessages, OptionalLong maxBytes) {
        await(calls.advise(maxMessages, maxBytes));
    }

    /** Sets when the spool drops messages by itself. */
    public void retain(Retention retention) {
        await(calls.done("Advise", retention.fields));
    }

    /** Removes the spool, with its groups and routes. A spool with messages or dead letters needs {@code force}. */
    public void remove(boolean force) {
        await(calls.done("RemoveSpool", Fields.of("force", force)));
    }

    /** Returns the calls of a group, and sends nothing. */
    public Group group(String name) {
        return calls.group(name);
    }

    /** Lists the groups by name. Pages are fetched as the stream is consumed. */
    public Stream<GroupInfo> groups() {
        return calls.reads().groups("/groups");
    }

    /** Creates the route to that spool, or changes its filters and priority. A route copies each message once, in order. */
    public void route(SpoolRoute route) {
        await(calls.done("SetRoute", route.more.with("to", route.destination)));
    }

    public void removeRoute(SpoolRoute route) {
        await(calls.done("RemoveRoute", Fields.of("to", route.destination)));
    }

    public Stream<GroupInfo> routes() {
        return calls.reads().groups("/routes");
    }

    /** Lists the MQTT sessions by client id. Pages are fetched as the stream is consumed. */
    public Stream<MqttSession> sessions() {
        return calls.reads().sessions();
    }

    /** Ends an MQTT client's session and its connection. The messages that only it waited for can then be dropped. */
    public void endSession(String clientId) {
        await(calls.done("EndSession", Fields.of("client", clientId)));
    }

    public SpoolInfo show() {
        return calls.reads().show();
    }

    public MessageStatus inquire(long seq) {
        return waitFor(seq, Duration.ZERO);
    }

    /** Returns once the message is no longer {@code SPOOLED}, or with that status when the time is up. */
    public MessageStatus waitFor(long seq, Duration timeout) {
        return calls.reads().waitFor(seq, timeout);
    }

    /**
     * Delivers on this thread, until the replay ends or the subscriber throws. After a lost connection it resumes
     * behind the last delivery. An interrupt ends it within seconds, with a {@link CancellationException}.
     */
    public void replay(Replay replay, Subscriber subscriber) {
        calls.replayHere(replay, subscriber);
    }
}
