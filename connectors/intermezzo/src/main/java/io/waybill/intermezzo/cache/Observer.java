package io.waybill.intermezzo.cache;

/** Hears what a cache does, from any of its threads. */
public interface Observer {
    /** Starts a transfer of up to that many bytes. */
    default Transfer transfer(String task, long bytes) {
        return count -> {};
    }

    /** Something that a person should know. */
    void note(String message);

    /** Content on its way. */
    interface Transfer extends AutoCloseable {
        void onBytes(long count);

        @Override
        default void close() {}
    }
}
