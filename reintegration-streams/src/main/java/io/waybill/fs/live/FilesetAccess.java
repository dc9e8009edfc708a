package io.waybill.fs.live;

import io.waybill.eventlog.Call;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Service;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** Sends commands and queries to one fileset for one replica. The replica name is empty for a cache that only reads. */
public record FilesetAccess(Service service, String principal, String fileset, String replica) {
    CompletableFuture<SpecificRecord> report(SpecificRecord command) {
        return service.report(principal, Call.of(fileset, command));
    }

    <R extends SpecificRecord> R read(SpecificRecord query, Class<R> type) {
        return Futures.await(service.read(fileset, query, type));
    }
}
