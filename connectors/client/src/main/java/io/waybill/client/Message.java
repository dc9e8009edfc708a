package io.waybill.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import io.waybill.client.internal.Fields;
import io.waybill.client.internal.Json;
import io.waybill.eventlog.line.RunField;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What is put in a spool. It is immutable: each {@code with} method returns a changed copy. */
public final class Message {
    private final byte[] body;
    private int entry;
    private Map<Integer, Long> keys = Map.of();
    private List<String> keywords = List.of();
    private @Nullable Instant expires;
    private @Nullable String sender;
    private @Nullable String subject;
    private Map<String, String> headers = Map.of();
    private @Nullable String orderKey;
    private @Nullable Duration delay;
    private @Nullable Instant due;

    private Message(byte[] body) {
        this.body = body;
    }

    public static Message of(byte[] body) {
        return new Message(body.clone());
    }

    public static Message of(String text) {
        return new Message(text.getBytes(UTF_8));
    }

    /** Tells the receiver which of its handlers the message is for. */
    public Message withEntry(int entry) {
        return changed(copy -> copy.entry = entry);
    }

    /** Sets one of the numeric keys, which are 1 to 9. */
    public Message withKey(int key, long value) {
        Map<Integer, Long> more = new TreeMap<>(keys);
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

    /** Says what it is about, as in {@code deck/3/heat}. Groups and routes choose by that. */
    public Message withSubject(String subject) {
        return changed(copy -> copy.subject = subject);
    }

    public Message withHeader(String name, String value) {
        Map<String, String> more = new TreeMap<>(headers);
        more.put(name, value);
        return changed(copy -> copy.headers = Collections.unmodifiableMap(more));
    }

    /** Within a group, the messages of one key go out one at a time, in order. */
    public Message withOrderKey(String orderKey) {
        return changed(copy -> copy.orderKey = orderKey);
    }

    /** No worker gets it until this long after the node has taken it. */
    public Message withDelay(Duration delay) {
        return changed(copy -> {
            copy.delay = delay;
            copy.due = null;
        });
    }

    public byte[] body() {
        return body.clone();
    }

    /** The body, decoded as UTF-8. */
    public String text() {
        return new String(body, UTF_8);
    }

    public int entry() {
        return entry;
    }

    public Map<Integer, Long> keys() {
        return keys;
    }

    public List<String> keywords() {
        return keywords;
    }

    public Optional<Instant> expires() {
        return Optional.ofNullable(expires);
    }

    /** Always present on a delivered message. */
    public Optional<String> sender() {
        return Optional.ofNullable(sender);
    }

    public Optional<String> subject() {
        return Optional.ofNullable(subject);
    }

    public Map<String, String> headers() {
        return headers;
    }

    public Optional<String> orderKey() {
        return Optional.ofNullable(orderKey);
    }

    /** On a delivered message, when its delay ends. */
    public Optional<Instant> due() {
        return Optional.ofNullable(due);
    }

    /** At least as much as the message takes in a request, before Base64. */
    int weight() {
        int weight = body.length + 300 * keywords.size() + (subject == null ? 0 : 3 * subject.length());
        for (Map.Entry<String, String> header : headers.entrySet()) {
            weight += header.getKey().length() + 3 * header.getValue().length();
        }
        return weight;
    }

    static Message read(Fields fields, byte[] body) {
        Message message = new Message(body);
        message.entry = (int) fields.number("entry");
        Fields keys = fields.object("keys");
        if (!keys.names().isEmpty()) {
            Map<Integer, Long> numbers = new TreeMap<>();
            keys.names().forEach(key -> numbers.put(Integer.valueOf(key), keys.number(key)));
            message.keys = Collections.unmodifiableMap(numbers);
        }
        message.keywords = fields.list("keywords", String.class);
        message.expires = fields.has("expires") ? Instant.parse(fields.text("expires")) : null;
        message.sender = fields.text("sender");
        message.subject = (String) fields.get("subject");
        message.orderKey = (String) fields.get("orderKey");
        message.due = fields.has("due") ? Instant.parse(fields.text("due")) : null;
        if (fields.get("headers") instanceof Fields given && !given.names().isEmpty()) {
            Map<String, String> texts = new TreeMap<>();
            given.names().forEach(name -> texts.put(name, given.text(name)));
            message.headers = Collections.unmodifiableMap(texts);
        }
        return message;
    }

    /** A copy in which the fields with these bits have the values that come next in the run. */
    Message changedBy(int bits, PackedRun run) {
        Message copy = withBody(body);
        for (RunField field : RunField.ALL) {
            if ((bits & field.bit()) != 0) {
                switch (field) {
                    case ENTRY -> copy.entry = run.number();
                    case KEYS -> copy.keys = run.keys();
                    case KEYWORDS -> copy.keywords = run.keywords();
                    case EXPIRES -> copy.expires = run.time();
                    case SENDER -> copy.sender = run.text();
                    case SPOOLER -> run.takeSpooler();
                    case SUBJECT -> copy.subject = run.text();
                    case HEADERS -> copy.headers = run.headers();
                    case ORDER_KEY -> copy.orderKey = run.text();
                    case DUE -> copy.due = run.time();
                }
            }
        }
        return copy;
    }

    void write(JsonGenerator json, String spooler) throws IOException {
        json.writeObjectFieldStart("message");
        json.writeBinaryField("bodyBase64", body);
        json.writeStringField("spooler", spooler);
        if (entry != 0) {
            json.writeNumberField("entry", entry);
        }
        if (!keys.isEmpty()) {
            Json.field(json, "keys", keys);
        }
        Json.optional(json, "keywords", keywords.isEmpty() ? null : keywords);
        Json.optional(json, "expires", expires);
        Json.optional(json, "sender", sender);
        Json.optional(json, "subject", subject);
        Json.optional(json, "headers", headers.isEmpty() ? null : headers);
        Json.optional(json, "orderKey", orderKey);
        Json.optional(json, "due", due);
        Json.optional(json, "delayMillis", delay == null ? null : TimeUnit.MILLISECONDS.convert(delay));
        json.writeEndObject();
    }

    private Message changed(Consumer<Message> change) {
        Message copy = withBody(body);
        change.accept(copy);
        return copy;
    }

    /** The array is not copied. */
    Message withBody(byte[] other) {
        Message copy = new Message(other);
        copy.entry = entry;
        copy.keys = keys;
        copy.keywords = keywords;
        copy.expires = expires;
        copy.sender = sender;
        copy.subject = subject;
        copy.headers = headers;
        copy.orderKey = orderKey;
        copy.delay = delay;
        copy.due = due;
        return copy;
    }
}
