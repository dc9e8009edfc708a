package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.client.internal.MessageData;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;

/** Holds a body and attributes to put in a spool. A message is immutable: each {@code with} method returns a changed copy. */
public final class Message {
    final MessageData data;

    Message(MessageData data) {
        this.data = data;
    }

    public static Message of(byte[] body) {
        return new Message(new MessageData(body.clone()));
    }

    public static Message of(String text) {
        return new Message(new MessageData(text.getBytes(UTF_8)));
    }

    /** Tells the receiver which of its handlers the message is for. */
    public Message withEntry(int entry) {
        return changed(copy -> copy.entry = entry);
    }

    /** Sets one of the numeric keys, which are 1 to 9. */
    public Message withKey(int key, long value) {
        Map<Integer, Long> more = new TreeMap<>(data.keys);
        more.put(key, value);
        return changed(copy -> copy.keys = Collections.unmodifiableMap(more));
    }

    public Message withKeywords(List<String> keywords) {
        return changed(copy -> copy.keywords = List.copyOf(keywords));
    }

    /** From that time on, the message is not delivered. */
    public Message withExpiry(Instant expires) {
        return changed(copy -> copy.expires = expires);
    }

    /** Names the author, for a message that this client only passes on. */
    public Message withSender(String sender) {
        return changed(copy -> copy.sender = sender);
    }

    /** Says what the message is about, as in {@code deck/3/heat}. Groups and routes filter by subject. */
    public Message withSubject(String subject) {
        return changed(copy -> copy.subject = subject);
    }

    public Message withHeader(String name, String value) {
        Map<String, String> more = new TreeMap<>(data.headers);
        more.put(name, value);
        return changed(copy -> copy.headers = Collections.unmodifiableMap(more));
    }

    /** Within a group, the messages of one order key go out one at a time, in order. */
    public Message withOrderKey(String orderKey) {
        return changed(copy -> copy.orderKey = orderKey);
    }

    /** No worker gets the message until this long after the node has accepted it. */
    public Message withDelay(Duration delay) {
        return changed(copy -> {
            copy.delay = delay;
            copy.due = null;
        });
    }

    public byte[] body() {
        return data.body.clone();
    }

    public String text() {
        return new String(data.body, UTF_8);
    }

    public int entry() {
        return data.entry;
    }

    public Map<Integer, Long> keys() {
        return data.keys;
    }

    public List<String> keywords() {
        return data.keywords;
    }

    public Optional<Instant> expires() {
        return Optional.ofNullable(data.expires);
    }

    /** Returns the author, which a delivered message always has. */
    public Optional<String> sender() {
        return Optional.ofNullable(data.sender);
    }

    public Optional<String> subject() {
        return Optional.ofNullable(data.subject);
    }

    public Map<String, String> headers() {
        return data.headers;
    }

    public Optional<String> orderKey() {
        return Optional.ofNullable(data.orderKey);
    }

    /** Returns when the delay of a delivered message ends. */
    public Optional<Instant> due() {
        return Optional.ofNullable(data.due);
    }

    /** Returns the site that a delivered message has come from, if that is another. Unlike the sender, it cannot be forged. */
    public Optional<String> origin() {
        return Optional.ofNullable(data.origin);
    }

    /** Returns when a message from another site was written, by the clock of that site. */
    public Optional<Instant> originTime() {
        return Optional.ofNullable(data.originTime);
    }

    private Message changed(Consumer<MessageData> change) {
        MessageData copy = data.withBody(data.body);
        change.accept(copy);
        return new Message(copy);
    }
}
