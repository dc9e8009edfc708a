package io.waybill.cluster.live;

import org.apache.avro.specific.SpecificRecord;

/** The connection on which the service sends frames to a member. Neither method calls back before it has returned. */
public interface MemberTransport {
    void send(SpecificRecord frame);

    void close();
}
