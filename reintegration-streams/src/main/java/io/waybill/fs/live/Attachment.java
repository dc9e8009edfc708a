package io.waybill.fs.live;

import io.waybill.eventlog.Call;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Service;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;

/** One replica's way to its fileset. A visitor's name is empty. */
public record Attachment(Service service, String principal, String fileset, String replica) {
    CompletableFuture<SpecificRecord> report(SpecificRecord command) {
        return service.report(principal, Call.of(fileset, command));
    }

    <R extends SpecificRecord> R read(SpecificRecord query, Class<R> type) {
        return Futures.await(service.read(fileset, query, type));
    }
}
