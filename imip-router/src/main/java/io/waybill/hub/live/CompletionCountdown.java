package io.waybill.hub.live;

/** Runs a callback once {@link #arm} has been called and every part returned by {@link #add} has been run. */
final class CompletionCountdown {
    private final Runnable done;
    private int left = 1;

    CompletionCountdown(Runnable done) {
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
