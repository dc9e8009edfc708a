package io.waybill.intermezzo.cache;

/** Receives a cache's progress and notices, from any of its threads. */
public interface CacheObserver {
    default Transfer transfer(String task, long bytes) {
        return count -> {};
    }

    /** Reports something that the user should know. */
    void note(String message);

    interface Transfer extends AutoCloseable {
        void onBytes(long count);

        @Override
        default void close() {}
    }
}
