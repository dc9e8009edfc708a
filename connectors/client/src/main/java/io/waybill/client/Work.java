package io.waybill.client;

/** Describes how {@link Workers} run. The object is immutable: each method returns a changed copy. */
public final class Work {
    final int threads;
    final boolean fetchesAhead;
    final boolean endsWhenIdle;

    private Work(int threads, boolean fetchesAhead, boolean endsWhenIdle) {
        this.threads = threads;
        this.fetchesAhead = fetchesAhead;
        this.endsWhenIdle = endsWhenIdle;
    }

    /** Runs that many jobs at a time until the workers are closed, and prefetches the messages that they will soon need. */
    public static Work withThreads(int threads) {
        if (threads < 1 || threads > 1024) {
            throw new IllegalArgumentException("there can be 1 to 1024 workers, not " + threads);
        }
        return new Work(threads, true, false);
    }

    /** Takes a message only for a free thread, so that a cancel or a pause holds at once, and not within a second. */
    public Work withoutFetchingAhead() {
        return new Work(threads, false, endsWhenIdle);
    }

    /** Makes the workers end by themselves once no message waits or is in flight. */
    public Work untilIdle() {
        return new Work(threads, fetchesAhead, true);
    }
}
