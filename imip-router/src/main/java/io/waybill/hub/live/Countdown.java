package io.waybill.hub.live;

/** Runs something once, when it has been armed and every part that was added has been run. */
final class Countdown {
    private final Runnable done;
    private int left = 1;

    Countdown(Runnable done) {
        this.done = done;
    }

    Runnable add() {
        left++;
        return this::arm;
    }

    void arm() {
        if (--left == 0) {
            done.run();
        }
    }
}
