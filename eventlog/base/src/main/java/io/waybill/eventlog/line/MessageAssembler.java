package io.waybill.eventlog.line;

import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.Map;
import java.util.zip.DataFormatException;
import java.util.zip.Inflater;
import org.jspecify.annotations.Nullable;

/** Assembles a {@link Conduit}'s incoming messages from their slices, and from parts received on earlier connections. */
final class MessageAssembler {
    private static final List<SendPriority> PRIORITIES = List.of(SendPriority.values());

    private record FlowKey(SendPriority priority, int flow) {}

    private final Conduit.Settings settings;
    private final Conduit.Listener listener;
    private final List<ReceivedRange> offered;
    private final Map<FlowKey, IncomingMessage> begun = new HashMap<>();
    private @Nullable Inflater inflater;
    private byte[] inflated = new byte[0];

    MessageAssembler(Conduit.Settings settings, Conduit.Listener listener) {
        this.settings = settings;
        this.listener = listener;
        offered = settings.partials().offers(settings.scope());
    }

    List<ReceivedRange> offered() {
        return offered;
    }

    /** Returns whether the other end has begun a message that the limits allow it to continue. */
    boolean expects(TrafficLimits limits) {
        return begun.keySet().stream().anyMatch(key -> limits.allows(key.priority()));
    }

    boolean isEmpty() {
        return begun.isEmpty();
    }

    void take(ConduitFrame slice) throws IOException {
        FlowKey key =
                new FlowKey(PRIORITIES.get(slice.kind() % PRIORITIES.size()), (int) slice.number(Integer.MAX_VALUE));
        IncomingMessage message = begun.get(key);
        if (slice.has(ConduitFrame.FIRST) == (message != null)) {
            throw new ProtocolException("it sent a slice out of turn");
        }
        int length = message != null ? 0 : (int) slice.number(settings.maxMessageBytes());
        int offer = message != null ? 0 : (int) slice.number(offered.size());
        ByteBuffer bytes = slice.has(ConduitFrame.DEFLATED) ? inflate(slice.content()) : slice.content();
        if (message == null) {
            if (offer == 0 && bytes.remaining() == length) {
                byte[] whole = new byte[length];
                bytes.get(whole);
                listener.onMessage(key.priority(), key.flow(), whole);
                return;
            }
            message = begin(key, length, offer);
        }
        message.append(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
        if (message.missing() > 0) {
            listener.onProgress(key.flow());
        } else {
            byte[] whole = message.finish();
            begun.remove(key);
            listener.onMessage(key.priority(), key.flow(), whole);
        }
    }

    void close() {
        begun.values().forEach(IncomingMessage::cut);
        begun.clear();
        if (inflater != null) {
            inflater.end();
        }
    }

    private IncomingMessage begin(FlowKey key, int length, int offer) throws IOException {
        IntSummaryStatistics others = begun.entrySet().stream()
                .filter(other -> other.getKey().priority() == key.priority())
                .mapToInt(other -> other.getValue().length)
                .summaryStatistics();
        if (length > ConduitFrame.SLICE_BYTES
                ? others.getCount() >= SendQueue.MAX_BEGUN || others.getSum() >= SendQueue.MAX_BEGUN_BYTES
                : others.getCount() > SendQueue.MAX_BEGUN) {
            throw new ProtocolException("it has begun too many messages");
        }
        IncomingMessage message = offer == 0
                ? settings.partials().begin(settings.scope(), length)
                : settings.partials()
                        .resume(settings.scope(), length, offered.get(offer - 1))
                        .orElseThrow(() -> new IOException("what had arrived of a message has gone meanwhile"));
        begun.put(key, message);
        return message;
    }

    private ByteBuffer inflate(ByteBuffer deflated) throws ProtocolException {
        if (inflater == null) {
            inflater = new Inflater(true);
            inflated = new byte[ConduitFrame.SLICE_BYTES + 1];
        }
        try {
            inflater.setInput(deflated);
            int count = inflater.inflate(inflated);
            if (count > ConduitFrame.SLICE_BYTES || deflated.hasRemaining()) {
                throw new DataFormatException("it is too large");
            }
            return ByteBuffer.wrap(inflated, 0, count);
        } catch (DataFormatException e) {
            throw new ProtocolException("it sent a slice that cannot be unpacked: " + e.getMessage());
        }
    }
}
