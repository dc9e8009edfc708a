package io.waybill.spool.rules.groups;

import static io.waybill.eventlog.Decision.accept;
import static java.util.Objects.requireNonNull;

import io.waybill.avro.spool.AdvanceRoute;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.RouteAdvanced;
import io.waybill.avro.spool.RouteCopies;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.SiteNames;
import io.waybill.eventlog.sites.rules.ItemPageReader;
import io.waybill.spool.rules.messages.RetentionRules;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolView;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;

/**
 * Decides which messages a route copies next, and moves it on. The copies go through the stream between sites, even to a spool of
 * the same site.
 */
public final class RouteRules {
    private RouteRules() {}

    public static SpecificRecord read(GroupView route) {
        SpoolView spool = route.spool;
        List<Held> found = new ArrayList<>();
        int[] weight = {0};
        long through =
                spool.walk(route.head.getCursor(), spool.head().getLastSeq(), SpoolView.MAX_SCAN_BLOCKS, stored -> {
                    if (weight[0] >= ItemPageReader.PAGE_WEIGHT) {
                        return false;
                    }
                    if (route.wants(stored) && !SpoolMessages.hasExpired(stored, spool.sureTime())) {
                        found.add(stored);
                        // Each copy will also name the spool that it has come from.
                        weight[0] += SpoolMessages.weight(stored.getMessage())
                                + spool.name().length()
                                + SiteNames.MAX_BYTES;
                    }
                    return true;
                });
        return new RouteCopies(
                requireNonNull(route.head.getRoute()),
                spool.head().getLife(),
                found,
                new AdvanceRoute(route.name(), route.head.getId(), through, 0));
    }

    public static Decision advance(AdvanceRoute command, GroupView route) {
        if (command.getId() != route.head.getId()) {
            return accept();
        }
        List<Long> copied = new ArrayList<>();
        if (route.spool.retention().getDropAcked()) {
            route.spool.walk(
                    route.head.getCursor(),
                    command.getThrough(),
                    Integer.MAX_VALUE,
                    stored -> !route.wants(stored) || copied.add(stored.getSeq()));
        }
        return RetentionRules.afterSettling(
                accept(new RouteAdvanced(route.name(), command.getThrough(), command.getLost())), route, copied);
    }
}
