package io.waybill.http.spool;

import static java.util.concurrent.CompletableFuture.completedFuture;

import com.fasterxml.jackson.core.JsonGenerator;
import io.vertx.core.buffer.Buffer;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.http.HttpJson;
import io.waybill.http.JsonLineResponse;
import io.waybill.schemas.AvroModel;
import io.waybill.schemas.JsonOutput;
import io.waybill.spool.SpoolService;
import io.waybill.spool.live.ReplayReader;
import io.waybill.spool.rules.state.SpoolMessages;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Base64;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Renders a spool's replay as JSON lines. A large body goes out a chunk at a time, so it is never whole in memory. */
final class DeliverySource implements JsonLineResponse.Source {
    private final SpoolService spools;
    private final ReplayReader replay;
    private final boolean sendsRuns;
    private final DeliveryRun.Form form;
    private final @Nullable PartialBody partialBody;

    /** Holds the delivery whose body is being sent in parts. The field below counts the bytes that the subscriber has. */
    private ReplayReader.@Nullable Item inParts;

    private int given;

    private final Deque<ReplayReader.Item> items = new ArrayDeque<>();
    private final Deque<ChunkRef> chunks = new ArrayDeque<>();
    /** Holds the bytes of the last chunk that did not fill a Base64 group. */
    private byte[] carry = new byte[0];

    private @Nullable CompletableFuture<ReplayReader.Step> ahead;
    private boolean started;
    private boolean everCaughtUp;
    private @Nullable String caughtUpAt;
    private boolean last;

    /** Says how many bytes a subscriber already has of the message that it will get next. */
    record PartialBody(long seq, long millis, int bytes) {
        static final PartialBody NOTHING = new PartialBody(0, 0, 0);

        static PartialBody parse(@Nullable String text) {
            if (text == null || !text.matches("\\d{1,18}\\.\\d{1,18}\\.\\d{1,9}")) {
                return NOTHING;
            }
            String[] parts = text.split("\\.", -1);
            return new PartialBody(Long.parseLong(parts[0]), Long.parseLong(parts[1]), Integer.parseInt(parts[2]));
        }

        int bytesOf(Held stored) {
            return stored.getSeq() == seq
                            && stored.getTime().toEpochMilli() == millis
                            && bytes <= SpoolMessages.size(stored.getMessage())
                    ? bytes
                    : 0;
        }
    }

    /** The partial body is null for a subscriber that does not take bodies in parts. */
    DeliverySource(
            SpoolService spools,
            String spool,
            ReplayRequest request,
            @Nullable PartialBody partialBody,
            DeliveryRun.Form form) {
        this.form = form;
        this.partialBody = partialBody;
        this.spools = spools;
        replay = spools.replay(spool, request);
        sendsRuns = request.getPacked();
    }

    @Override
    public String contentType() {
        return sendsRuns ? "application/octet-stream" : JsonLineResponse.LINES;
    }

    @Override
    public CompletableFuture<Optional<Buffer>> next() {
        if (inParts != null) {
            return nextPart(inParts).thenApply(Optional::of);
        }
        if (!chunks.isEmpty()) {
            return spools.chunk(chunks.remove()).thenApply(bytes -> Optional.of(base64(bytes)));
        }
        if (!items.isEmpty() || caughtUpAt != null) {
            return completedFuture(Optional.of(HttpJson.render(this::writeLines)));
        }
        if (last) {
            return completedFuture(Optional.empty());
        }
        CompletableFuture<ReplayReader.Step> due = ahead != null ? ahead : replay.next();
        return due.thenApply(step -> {
            // The next page of a backlog is read while this one is rendered and sent.
            ahead = step.caughtUpAt() == null ? replay.next() : null;
            items.addAll(step.items());
            last = step.last();
            // While messages flow, their own cursors are enough.
            caughtUpAt = everCaughtUp && !items.isEmpty() ? null : step.caughtUpAt();
            return Optional.of(HttpJson.render(this::writeLines));
        });
    }

    /** Writes the queued items, and stops in the middle of a line whose body must be read from chunks. */
    private void writeLines(JsonGenerator json) throws IOException {
        Instant now = spools.now();
        if (!started) {
            started = true;
            HttpJson.line(json, start -> {
                start.writeStringField("type", "Start");
                start.writeStringField("now", now.toString());
            });
        }
        while (!items.isEmpty() && chunks.isEmpty() && inParts == null) {
            ReplayReader.Item item = items.remove();
            if (!(item.content() instanceof Delivery delivery)) {
                HttpJson.line(json, missed -> {
                    writeHead(missed, "Missed", item.cursor());
                    JsonOutput.writeFields(missed, item.content());
                });
            } else if (!SpoolMessages.hasExpired(delivery.getHeld(), now)) {
                int had = partialBody == null ? 0 : partialBody.bytesOf(delivery.getHeld());
                if (had > 0
                        || (partialBody != null
                                && !DeliveryRun.takes(delivery)
                                && SpoolMessages.size(delivery.getHeld().getMessage()) > 0)) {
                    inParts = item;
                    given = had;
                } else if (sendsRuns && DeliveryRun.takes(delivery)) {
                    writeRun(json, delivery, new DeliveryRun(item, items, form, now));
                } else {
                    writeDelivery(json, delivery, item.cursor());
                }
            }
        }
        String cursor = caughtUpAt;
        if (cursor != null && chunks.isEmpty() && inParts == null) {
            HttpJson.line(json, caughtUp -> writeHead(caughtUp, "CaughtUp", cursor));
            everCaughtUp = true;
            caughtUpAt = null;
        }
    }

    /** Renders the rest of one chunk, or of a body without chunks. After the last part, renders the delivery itself. */
    private CompletableFuture<Buffer> nextPart(ReplayReader.Item item) {
        Delivery delivery = (Delivery) item.content();
        Message message = delivery.getHeld().getMessage();
        if (given == SpoolMessages.size(message)) {
            return completedFuture(HttpJson.render(json -> {
                writeDelivery(json, delivery, item.cursor());
                inParts = null;
            }));
        }
        int start = 0;
        for (ChunkRef chunk : message.getChunks()) {
            if (given < start + chunk.getSize()) {
                int skipped = given - start;
                return spools.chunk(chunk).thenApply(bytes -> part(delivery.getHeld(), bytes, skipped));
            }
            start += chunk.getSize();
        }
        return completedFuture(part(delivery.getHeld(), AvroModel.bytesOf(message.getBody()), given));
    }

    private Buffer part(Held stored, byte[] bytes, int skipped) {
        int at = given;
        given += bytes.length - skipped;
        return HttpJson.render(json -> {
            HttpJson.line(json, line -> {
                line.writeStringField("type", "Part");
                line.writeNumberField("seq", stored.getSeq());
                line.writeNumberField("millis", stored.getTime().toEpochMilli());
                line.writeNumberField("at", at);
                line.writeNumberField("attached", bytes.length - skipped);
            });
            HttpJson.attach(json, Arrays.copyOfRange(bytes, skipped, bytes.length));
        });
    }

    private void writeDelivery(JsonGenerator json, Delivery delivery, String cursor) throws IOException {
        Held stored = delivery.getHeld();
        Message message = stored.getMessage();
        json.writeStartObject();
        writeHead(json, "Delivery", cursor);
        json.writeNumberField("seq", stored.getSeq());
        JsonOutput.writeField(json, "time", stored.getTime());
        writeAttributes(json, delivery);
        writeOrigin(json, message);
        if (inParts != null || message.getChunks().isEmpty()) {
            if (inParts != null) {
                json.writeBooleanField("inParts", true);
            } else {
                JsonOutput.writeField(json, "body", message.getBody());
            }
            json.writeEndObject();
            json.writeRaw('\n');
        } else {
            json.writeRaw(",\"bodyBase64\":\"");
            chunks.addAll(message.getChunks());
        }
    }

    private void writeRun(JsonGenerator json, Delivery first, DeliveryRun run) throws IOException {
        byte[] attached = run.pack();
        HttpJson.line(json, line -> {
            writeHead(line, "Run", run.last().cursor());
            line.writeStringField("cursorSuffix", run.last().cursorSuffix());
            writeAttributes(line, first);
            if (form == DeliveryRun.Form.WITH_ORIGINS) {
                writeOrigin(line, first.getHeld().getMessage());
            }
            if (form != DeliveryRun.Form.UNIFORM) {
                line.writeBooleanField("varied", true);
            }
            line.writeNumberField("attached", attached.length);
        });
        HttpJson.attach(json, attached);
    }

    private static void writeAttributes(JsonGenerator json, Delivery delivery) throws IOException {
        Message message = delivery.getHeld().getMessage();
        json.writeBooleanField("replay", delivery.getReplay());
        json.writeBooleanField("checkpoint", SpoolMessages.isCheckpoint(delivery.getHeld()));
        json.writeNumberField("entry", message.getEntry());
        JsonOutput.writeField(json, "keys", message.getKeys());
        JsonOutput.writeField(json, "keywords", message.getKeywords());
        JsonOutput.writeField(json, "expires", message.getExpires());
        json.writeStringField("sender", message.getSender());
        json.writeStringField("spooler", message.getSpooler());
        for (String label : List.of("subject", "headers", "orderKey", "due", "via")) {
            if (message.get(label) != null) {
                JsonOutput.writeField(json, label, message.get(label));
            }
        }
    }

    private static void writeOrigin(JsonGenerator json, Message message) throws IOException {
        if (message.getOrigin() != null) {
            json.writeStringField("origin", message.getOrigin());
            JsonOutput.writeField(json, "originTime", message.getOriginTime());
        }
    }

    private static void writeHead(JsonGenerator json, String type, String cursor) throws IOException {
        json.writeStringField("type", type);
        json.writeStringField("cursor", cursor);
    }

    private Buffer base64(byte[] chunk) {
        byte[] bytes = ByteBuffer.allocate(carry.length + chunk.length)
                .put(carry)
                .put(chunk)
                .array();
        int whole = chunks.isEmpty() ? bytes.length : bytes.length - bytes.length % 3;
        carry = Arrays.copyOfRange(bytes, whole, bytes.length);
        Buffer text = Buffer.buffer(Base64.getEncoder().encode(Arrays.copyOf(bytes, whole)));
        return chunks.isEmpty() ? text.appendString("\"}\n") : text;
    }
}
