package io.waybill.eventlog.line;

import java.time.Duration;

/**
 * Measures how long each end of a conduit has been silent, and says what is due. It counts ticks and reads no clock, so
 * that a pause of this process is not taken for the other end's silence.
 */
final class SilenceTimer {
    static final Duration TICK = Duration.ofSeconds(1);
    static final int LEAST_IDLE_TIMEOUTS = 3;

    /** Probes and acknowledgements alone come to fewer bytes than this in a tick. */
    private static final int SLOWEST_TRANSFER_BYTES = 64;

    private final long timeout;
    private final int idleTimeouts;
    private final long quiet;
    private final boolean dialled;
    private long roundTrips;
    private boolean busy;
    private int sinceReceived;
    private int overdue;
    private int sinceSent;
    private int transferTicks;
    private long carriedByLastTick;

    SilenceTimer(Duration timeout, int idleTimeouts, boolean dialled) {
        this.idleTimeouts = idleTimeouts;
        this.timeout = timeout.dividedBy(TICK);
        this.dialled = dialled;
        quiet = Math.max(this.timeout / 3, 1);
    }

    void onReceived() {
        sinceReceived = 0;
        overdue = 0;
    }

    void onSent() {
        sinceSent = 0;
    }

    /** Counts one tick. The conduit is busy while the other end owes it something. */
    void tick(boolean busy, Duration roundTrip) {
        this.busy = busy;
        roundTrips = roundTrip.multipliedBy(2).dividedBy(TICK);
        sinceReceived++;
        sinceSent++;
        overdue = busy ? overdue + 1 : 0;
    }

    /** Returns the number of ticks for which the other end may owe a sign of life. */
    long limit() {
        return timeout + 2 * roundTrips;
    }

    boolean hasTimedOut() {
        return overdue > limit();
    }

    /** Returns whether the other end has owed a sign of life for a third of the timeout. */
    boolean isQuiet() {
        return overdue > quiet + roundTrips + 1;
    }

    boolean hasNotSentLately() {
        return sinceSent > quiet / 2;
    }

    /** On an idle connection the end that dialled probes a little sooner, which makes the other's probe needless. */
    boolean isProbeDue() {
        return busy ? overdue >= quiet : sinceReceived >= idleTimeouts * timeout + (dialled ? 0 : quiet);
    }

    /** Returns whether the connection has been idle for so long that no interrupted message will be sent again. */
    boolean isIdle() {
        return !busy && sinceReceived >= 2 * timeout;
    }

    /** Is true for one tick, after the other end has found the connection idle and before the first probe. */
    boolean isIdleAtBothEnds() {
        return sinceReceived == LEAST_IDLE_TIMEOUTS * timeout - 1;
    }

    /** Takes the bytes carried so far in both directions, once a tick, and says whether a transfer has moved, but slowly. */
    boolean isSlowTransfer(long carried, boolean transferring) {
        long moved = carried - carriedByLastTick;
        carriedByLastTick = carried;
        transferTicks = transferring ? transferTicks + 1 : 0;
        return transferTicks > 1 && moved > SLOWEST_TRANSFER_BYTES && moved < RetryTimeout.THIN_RATE;
    }
}
