package io.waybill.ops.lab.faults.history;

import java.util.List;

/**
 * What one source, such as the committed events, shows to have happened.
 *
 * @param subjects the start of the names of the subjects that it covers in full
 */
public record Evidence(String source, String subjects, List<Trace> traces) {
    /** The effect of the call with that request id. */
    public record Trace(String id, long value) {}
}
