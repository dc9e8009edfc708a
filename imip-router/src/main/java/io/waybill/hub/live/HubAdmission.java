package io.waybill.hub.live;

import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.CleanCaches;
import io.waybill.avro.imip.RecordFacts;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Admission;
import io.waybill.hub.protocol.ImipPacket;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Carries out a caller's cache clean before it is logged. The logged command only records who asked for the clean. */
public record HubAdmission(Supplier<Hub> hub, Timers timers, String key, long maxJournalBytes) implements Admission {
    private static final int MAX_CLEAN_BYTES = 16 * 1024;

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        CleanCaches request = (CleanCaches) call.command();
        CacheCleaned given = new CacheCleaned(
                ImipPacket.encode(request.getKey()),
                ImipPacket.encode(request.getType()),
                ImipPacket.encode(request.getIdentifier()));
        if (!CleanPattern.isValid(given) || given.toString().length() > MAX_CLEAN_BYTES) {
            throw Problem.BAD_PARAMETER.exception(
                    "a clean needs a key of one to six words: module, instance, and the requester's deployment, customer, group and login");
        }
        CompletableFuture<Call> applied = new CompletableFuture<>();
        timers.execute(() -> hub.get()
                .clean(
                        CleanPattern.of(given),
                        null,
                        () -> applied.complete(
                                new Call(key, call.requestId(), new RecordFacts(List.of(given), maxJournalBytes)))));
        return applied;
    }
}
