package io.waybill.ops.node;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.chunks.ChunkRepository;
import io.waybill.pkg.PackageService;
import io.waybill.replica.internal.ReplicaSource;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Feeds a package replica that runs inside the node directly from the node's package service. */
record LocalReplicaSource(PackageService packages, ChunkRepository repository) implements ReplicaSource {
    @Override
    public ChunkRepository repository(Path partial) {
        return repository;
    }

    @Override
    public Orders poll(Poll poll) {
        return Futures.await(packages.replicas().poll(poll));
    }

    @Override
    public void report(OrderDone done) {
        packages.replicas().report(done);
    }

    @Override
    public Optional<EntryInfo> entry(String name) {
        try {
            return Optional.of(Futures.await(packages.show(name, false, true)));
        } catch (RefusedException e) {
            if (e.refusal().getKind() != RefusalKind.NOT_FOUND) {
                throw e;
            }
            return Optional.empty();
        }
    }

    @Override
    public EntryList entries(@Nullable String after) {
        return Futures.await(
                packages.list(SiteNames.LOCAL, new ListEntries("", null, false, false, false, true, after)));
    }
}
