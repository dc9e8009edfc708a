package io.waybill.client;

/** How workers run. It is immutable: each method returns a changed copy. */
public final class Work {
    final int threads;
    final boolean fetchesAhead;
    final boolean endsWhenIdle;

    private Work(int threads, boolean fetchesAhead, boolean endsWhenIdle) {
        this.threads = threads;
        this.fetchesAhead = fetchesAhead;
        this.endsWhenIdle = endsWhenIdle;
    }

    /** That many at a time, until they are closed. They fetch ahead what they will get through in a moment. */
    public static Work withThreads(int threads) {
        if (threads < 1 || threads > 1024) {
            throw new IllegalArgumentException("there can be 1 to 1024 workers, not " + threads);
        }
        return new Work(threads, true, false);
    }

    /** A message is taken only for a thread that is free, so a cancel or a pause holds at once, and not within a second. */
    public Work withoutFetchingAhead() {
        return new Work(threads, false, endsWhenIdle);
    }

    /** They end by themselves once nothing waits or is in flight. */
    public Work untilIdle() {
        return new Work(threads, fetchesAhead, true);
    }
}
