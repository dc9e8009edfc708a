package io.waybill.ops.lab.line;

import java.time.Duration;

/**
 * The rate, delay, loss and outages of a simulated line.
 *
 * @param loss the share of packets that are lost after they have taken their time on the line
 * @param up for how long it works in each period, once it flaps
 * @param resets whether what is sent while it is down is answered with a reset, and not with silence
 */
record LineConditions(int kilobits, Duration roundTrip, double loss, Duration up, Duration period, boolean resets) {
    static LineConditions steady(int kilobits, int millis) {
        return new LineConditions(
                kilobits, Duration.ofMillis(millis), 0, Duration.ofDays(1), Duration.ofDays(1), false);
    }

    LineConditions losing(double share) {
        return new LineConditions(kilobits, roundTrip, share, up, period, resets);
    }

    LineConditions upFor(int seconds, int inEvery, boolean withResets) {
        return new LineConditions(
                kilobits, roundTrip, loss, Duration.ofSeconds(seconds), Duration.ofSeconds(inEvery), withResets);
    }

    long bytesPerSecond() {
        return kilobits * 125L;
    }
}
