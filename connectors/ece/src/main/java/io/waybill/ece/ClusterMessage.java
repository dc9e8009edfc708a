package io.waybill.ece;

/**
 * A message. The body is not copied.
 *
 * @param node whom it is for when it is sent, and whom it is from when it is received
 * @param evmsdata anything that the application likes
 */
@SuppressWarnings("ArrayRecordComponent")
public record ClusterMessage(NodeId node, int correlator, int evmsdata, byte[] body) {}
