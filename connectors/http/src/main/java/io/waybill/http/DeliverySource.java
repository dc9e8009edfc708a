package io.waybill.http;

import static java.util.concurrent.CompletableFuture.completedFuture;

import com.fasterxml.jackson.core.JsonGenerator;
import io.vertx.core.buffer.Buffer;
import io.waybill.avro.ChunkRef;
import io.waybill.avro.spool.Delivery;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.ReplayRequest;
import io.waybill.schemas.JsonOutput;
import io.waybill.spool.Messages;
import io.waybill.spool.Replay;
import io.waybill.spool.Spools;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Base64;
import java.util.Deque;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** Renders a replay as lines. A large body goes out a chunk at a time, so it is never whole in memory. */
final class DeliverySource implements LineStream.Source {
    private final Spools spools;
    private final Replay replay;
    private final boolean packed;
    private final Deque<Replay.Item> items = new ArrayDeque<>();
    private final Deque<ChunkRef> chunks = new ArrayDeque<>();
    /** The bytes of the last chunk that did not fill a Base64 group. */
    private byte[] carry = new byte[0];

    private @Nullable CompletableFuture<Replay.Step> ahead;
    private boolean started;
    private boolean everCaughtUp;
    private @Nullable String caughtUpAt;
    private boolean last;

    DeliverySource(Spools spools, String spool, ReplayRequest request) {
        this.spools = spools;
        replay = spools.replay(spool, request);
        packed = request.getPacked();
    }

    @Override
    public String contentType() {
        return packed ? "application/octet-stream" : LineStream.LINES;
    }

    @Override
    public CompletableFuture<Optional<Buffer>> next() {
        if (!chunks.isEmpty()) {
            return spools.chunk(chunks.remove()).thenApply(bytes -> Optional.of(base64(bytes)));
        }
        if (!items.isEmpty() || caughtUpAt != null) {
            return completedFuture(Optional.of(Json.render(this::writeLines)));
        }
        if (last) {
            return completedFuture(Optional.empty());
        }
        CompletableFuture<Replay.Step> due = ahead != null ? ahead : replay.next();
        return due.thenApply(step -> {
            // The next page of a backlog is read while this one is rendered and sent.
            ahead = step.caughtUpAt() == null ? replay.next() : null;
            items.addAll(step.items());
            last = step.last();
            // While messages flow, their own cursors are enough.
            caughtUpAt = everCaughtUp && !items.isEmpty() ? null : step.caughtUpAt();
            return Optional.of(Json.render(this::writeLines));
        });
    }

    /** Stops in the middle of a line if that needs chunks. */
    private void writeLines(JsonGenerator json) throws IOException {
        Instant now = spools.now();
        if (!started) {
            started = true;
            Json.line(json, start -> {
                start.writeStringField("type", "Start");
                start.writeStringField("now", now.toString());
            });
        }
        while (!items.isEmpty() && chunks.isEmpty()) {
            Replay.Item item = items.remove();
            if (!(item.content() instanceof Delivery delivery)) {
                Json.line(json, missed -> {
                    writeHead(missed, "Missed", item.cursor());
                    JsonOutput.writeFields(missed, item.content());
                });
            } else if (!Messages.hasExpired(delivery.getHeld(), now)) {
                if (packed && DeliveryRun.takes(delivery)) {
                    writeRun(json, new DeliveryRun(item, items));
                } else {
                    writeDelivery(json, delivery, item.cursor());
                }
            }
        }
        String cursor = caughtUpAt;
        if (cursor != null && chunks.isEmpty()) {
            Json.line(json, caughtUp -> writeHead(caughtUp, "CaughtUp", cursor));
            everCaughtUp = true;
            caughtUpAt = null;
        }
    }

    private void writeDelivery(JsonGenerator json, Delivery delivery, String cursor) throws IOException {
        Held held = delivery.getHeld();
        Message message = held.getMessage();
        json.writeStartObject();
        writeHead(json, "Delivery", cursor);
        json.writeNumberField("seq", held.getSeq());
        JsonOutput.writeField(json, "time", held.getTime());
        writeAttributes(json, delivery);
        if (message.getChunks().isEmpty()) {
            JsonOutput.writeField(json, "body", message.getBody());
            json.writeEndObject();
            json.writeRaw('\n');
        } else {
            json.writeRaw(",\"bodyBase64\":\"");
            chunks.addAll(message.getChunks());
        }
    }

    private static void writeRun(JsonGenerator json, DeliveryRun run) throws IOException {
        byte[] attached = run.pack();
        Json.line(json, line -> {
            writeHead(line, "Run", run.last().cursor());
            line.writeStringField("cursorSuffix", run.last().cursorSuffix());
            writeAttributes(line, (Delivery) run.last().content());
            line.writeNumberField("attached", attached.length);
        });
        Json.attach(json, attached);
    }

    private static void writeAttributes(JsonGenerator json, Delivery delivery) throws IOException {
        Message message = delivery.getHeld().getMessage();
        json.writeBooleanField("replay", delivery.getReplay());
        json.writeBooleanField("checkpoint", Messages.isCheckpoint(delivery.getHeld()));
        json.writeNumberField("entry", message.getEntry());
        JsonOutput.writeField(json, "keys", message.getKeys());
        JsonOutput.writeField(json, "keywords", message.getKeywords());
        JsonOutput.writeField(json, "expires", message.getExpires());
        json.writeStringField("sender", message.getSender());
        json.writeStringField("spooler", message.getSpooler());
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
