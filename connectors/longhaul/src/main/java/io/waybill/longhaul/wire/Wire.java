package io.waybill.longhaul.wire;

import io.waybill.eventlog.line.Lane;
import io.waybill.eventlog.line.Terms;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Frames to and from a site that has said who it is. It keeps itself alive, closes on what it cannot read, and lives on the loop. */
public interface Wire {
    int MAX_FRAME_BYTES = (1 << 20) + 4096;

    /** Hears from a wire. A {@link MalformedException} from it closes the wire. */
    interface Listener {
        void onFrame(Object body, Route route);

        default boolean isWaiting() {
            return false;
        }

        /** The peer has been silent for a third of the timeout. */
        default void onQuiet() {}

        void onClosed(String reason);
    }

    /** Where a frame waits for its turn. A response takes the route of its request. */
    record Route(Lane lane, int flow) {
        public static final Route CONTROL = new Route(Lane.CONTROL, 0);
    }

    /** What a wire has carried, and how fast it takes messages. The rate is zero if it is not known. */
    record Traffic(long sent, long received, long drainRate, Terms theirs) {}

    /** Call it once, at once. */
    void open(Listener listener, Terms terms);

    /** Whether this is version 2, which has priorities and carries chunks as they are stored. */
    boolean hasLanes();

    /** Frames of one route arrive in order. The future completes when the frame has left, or the wire has closed. */
    CompletableFuture<Void> send(SpecificRecord body, Route route, boolean packed);

    void setTerms(Terms terms);

    /** About how many bytes of messages it takes in two seconds. */
    int unit();

    Duration roundTrip();

    Traffic traffic();

    String peer();

    /** Tells the other side why. */
    void close(String reason);
}
