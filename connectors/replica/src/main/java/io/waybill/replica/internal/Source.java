package io.waybill.replica.internal;

import io.waybill.avro.RefusalKind;
import io.waybill.avro.pkg.EntryInfo;
import io.waybill.avro.pkg.EntryList;
import io.waybill.avro.pkg.ListEntries;
import io.waybill.avro.pkg.OrderDone;
import io.waybill.avro.pkg.Orders;
import io.waybill.avro.pkg.Poll;
import io.waybill.eventlog.Futures;
import io.waybill.eventlog.RefusedException;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.eventlog.trees.Depot;
import io.waybill.pkg.Packages;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The node that a replica follows. Calls block. */
public interface Source {
    Orders poll(Poll poll);

    void report(OrderDone done);

    /** A deleted entry too. Empty if the site has never had the package. */
    Optional<EntryInfo> entry(String name);

    /** A page of all entries, deleted ones too. */
    EntryList entries(@Nullable String after);

    Depot depot();

    /** The node that this process is. */
    static Source of(Packages packages, Depot depot) {
        return new Source() {
            @Override
            public Orders poll(Poll poll) {
                return Futures.await(packages.roster().poll(poll));
            }

            @Override
            public void report(OrderDone done) {
                packages.roster().report(done);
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

            @Override
            public Depot depot() {
                return depot;
            }
        };
    }
}
