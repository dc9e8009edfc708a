package io.waybill.client;

/** Does the work that a message stands for. */
@FunctionalInterface
public interface JobHandler {
    /**
     * Returning acknowledges the message. An exception fails this try, and its text becomes the error. The thread is
     * interrupted if the lease is lost, as when the message is cancelled.
     *
     * @throws Hopeless to make it a dead letter without further tries
     * @throws Unfinished to give it back, so that this try does not count
     */
    void handle(Job job) throws Exception;

    /** Signals that no further try of the message could succeed. */
    final class Hopeless extends Exception {
        private static final long serialVersionUID = 1L;

        public Hopeless(String error) {
            super(error);
        }
    }

    /** Signals that the work was broken off for a reason other than the message, such as a shutdown. */
    final class Unfinished extends Exception {
        private static final long serialVersionUID = 1L;

        public Unfinished(String reason) {
            super(reason);
        }
    }
}
