package io.waybill.fs.live;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.fs.ResolveConflict;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.DeletionWaiter;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.trees.TreePaths;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.apache.avro.specific.SpecificRecord;

/** Validates callers' commands to the folder service before they are logged. */
public final class FolderAdmission implements Admission {
    private final Supplier<Service> service;

    public FolderAdmission(Supplier<Service> service) {
        this.service = service;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof ResolveConflict resolve) {
            TreePaths.check(resolve.getPath());
        }
        return completedFuture(call);
    }

    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return DeletionWaiter.conclude(service.get(), principal, admitted, answer);
    }
}
