package io.waybill.cluster;

import org.apache.avro.specific.SpecificRecord;

/** A member's connection, as the service sees it. Neither method calls back before it has returned. */
public interface MemberLine {
    void send(SpecificRecord frame);

    void close();
}
