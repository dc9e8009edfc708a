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

/** Puts messages together from their slices, and from what earlier connections have left of them. */
final class Inbound {
    private static final List<Lane> LANES = List.of(Lane.values());

    private record Strand(Lane lane, int flow) {}

    private final Conduit.Settings settings;
    private final Conduit.Listener listener;
    private final List<Kept> offered;
    private final Map<Strand, Arrival> begun = new HashMap<>();
    private @Nullable Inflater inflater;
    private byte[] inflated = new byte[0];

    Inbound(Conduit.Settings settings, Conduit.Listener listener) {
        this.settings = settings;
        this.listener = listener;
        offered = settings.remnants().offers(settings.scope());
    }

    List<Kept> offered() {
        return offered;
    }

    /** Whether the other end is in the middle of a message that it may go on with. */
    boolean expects(Terms terms) {
        return begun.keySet().stream().anyMatch(strand -> terms.lets(strand.lane()));
    }

    boolean isEmpty() {
        return begun.isEmpty();
    }

    void take(Frame slice) throws IOException {
        Strand strand = new Strand(LANES.get(slice.kind() % LANES.size()), (int) slice.number(Integer.MAX_VALUE));
        Arrival arrival = begun.get(strand);
        if (slice.has(Frame.FIRST) == (arrival != null)) {
            throw new ProtocolException("it sent a slice out of turn");
        }
        int length = arrival != null ? 0 : (int) slice.number(settings.maxMessageBytes());
        int offer = arrival != null ? 0 : (int) slice.number(offered.size());
        ByteBuffer bytes = slice.has(Frame.DEFLATED) ? inflate(slice.content()) : slice.content();
        if (arrival == null) {
            if (offer == 0 && bytes.remaining() == length) {
                byte[] whole = new byte[length];
                bytes.get(whole);
                listener.onMessage(strand.lane(), strand.flow(), whole);
                return;
            }
            arrival = begin(strand, length, offer);
        }
        arrival.append(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
        if (arrival.missing() > 0) {
            listener.onProgress(strand.flow());
        } else {
            byte[] whole = arrival.finish();
            begun.remove(strand);
            listener.onMessage(strand.lane(), strand.flow(), whole);
        }
    }

    void close() {
        begun.values().forEach(Arrival::cut);
        begun.clear();
        if (inflater != null) {
            inflater.end();
        }
    }

    private Arrival begin(Strand strand, int length, int offer) throws IOException {
        IntSummaryStatistics others = begun.entrySet().stream()
                .filter(other -> other.getKey().lane() == strand.lane())
                .mapToInt(other -> other.getValue().length)
                .summaryStatistics();
        if (length > Frame.SLICE_BYTES
                ? others.getCount() >= Outbound.MAX_BEGUN || others.getSum() >= Outbound.MAX_BEGUN_BYTES
                : others.getCount() > Outbound.MAX_BEGUN) {
            throw new ProtocolException("it has begun too many messages");
        }
        Arrival arrival = offer == 0
                ? settings.remnants().begin(settings.scope(), length)
                : settings.remnants()
                        .resume(settings.scope(), length, offered.get(offer - 1))
                        .orElseThrow(() -> new IOException("what had arrived of a message has gone meanwhile"));
        begun.put(strand, arrival);
        return arrival;
    }

    private ByteBuffer inflate(ByteBuffer deflated) throws ProtocolException {
        if (inflater == null) {
            inflater = new Inflater(true);
            inflated = new byte[Frame.SLICE_BYTES + 1];
        }
        try {
            inflater.setInput(deflated);
            int count = inflater.inflate(inflated);
            if (count > Frame.SLICE_BYTES || deflated.hasRemaining()) {
                throw new DataFormatException("it is too large");
            }
            return ByteBuffer.wrap(inflated, 0, count);
        } catch (DataFormatException e) {
            throw new ProtocolException("it sent a slice that cannot be unpacked: " + e.getMessage());
        }
    }
}
