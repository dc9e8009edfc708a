package io.waybill.ece;

/**
 * A message between the members of a cluster. The body is not copied.
 *
 * @param node the addressee when the message is sent, and the sender when it is received
 * @param evmsdata any value that the application likes
 */
@SuppressWarnings("ArrayRecordComponent")
public record ClusterMessage(NodeId node, int correlator, int evmsdata, byte[] body) {}
