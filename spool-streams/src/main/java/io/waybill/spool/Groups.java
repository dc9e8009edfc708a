package io.waybill.spool;

import static io.waybill.spool.live.GroupAdmission.checkName;

import io.waybill.avro.spool.DeadPage;
import io.waybill.avro.spool.GroupInfo;
import io.waybill.avro.spool.GroupList;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Jobs;
import io.waybill.avro.spool.ListDead;
import io.waybill.avro.spool.ListGroups;
import io.waybill.avro.spool.ReadJob;
import io.waybill.avro.spool.ShowGroup;
import io.waybill.avro.spool.SurveyGroups;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.access.Bearer;
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.live.Takes;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;

/** A spool's groups and routes, as connectors see them. Commands other than takes go through the service. No method blocks. */
public final class Groups {
    /** How long a read waits for the count of a new or rewound group. */
    private static final Duration COUNT_PATIENCE = Duration.ofSeconds(10);

    private final Service service;
    private final Takes takes;

    Groups(Service service, Timers timers) {
        this.service = service;
        takes = new Takes(service, timers);
    }

    /** The call's command is a {@link Take}. It gives no message if none comes in time. Cancel it if the caller has gone. */
    public CompletableFuture<Jobs> take(Bearer bearer, Call call, Duration wait) {
        return takes.take(calls -> service.submit(bearer, calls), call, wait);
    }

    /** As above, for a connector that has checked its caller's right. */
    public CompletableFuture<Jobs> take(String principal, Call call, Duration wait) {
        return takes.take(calls -> service.submit(principal, calls), call, wait);
    }

    /** For messages that could not be handed to their taker. */
    public void giveBack(String spool, String group, Jobs jobs) {
        takes.giveBack(spool, group, jobs);
    }

    public CompletableFuture<GroupInfo> show(String spool, String group) {
        return service.readUntil(
                spool, new ShowGroup(checkName(group)), GroupInfo.class, info -> !info.getCounting(), COUNT_PATIENCE);
    }

    /** The groups whose names come after {@code after}, which is empty for the first page. */
    public CompletableFuture<GroupList> list(String spool, String after) {
        return list(spool, new ListGroups(after.isEmpty() ? after : checkName(after), false));
    }

    /**
     * The site's groups and routes after a page's {@code next}, or from the start for the empty text. The partitions share
     * that cursor, which is that of the one that has got least far, so a group can come again in a later page.
     */
    public CompletableFuture<GroupList> survey(String after) {
        return service.readAll(new SurveyGroups(after)).thenApply(readings -> {
            List<GroupList> shares = readings.stream()
                    .map(reading -> reading.as(GroupList.class))
                    .toList();
            return new GroupList(
                    shares.stream().flatMap(share -> share.getGroups().stream()).toList(),
                    shares.stream()
                            .map(GroupList::getNext)
                            .filter(Objects::nonNull)
                            .min(Names::compare)
                            .orElse(null));
        });
    }

    public CompletableFuture<GroupList> routes(String spool) {
        return list(spool, new ListGroups("", true));
    }

    public CompletableFuture<DeadPage> dead(String spool, String group, long after) {
        return service.read(spool, new ListDead(checkName(group), Math.max(after, 0)), DeadPage.class);
    }

    /** A message that the group has leased, or holds dead. */
    public CompletableFuture<Held> message(String spool, String group, long seq) {
        return service.read(spool, new ReadJob(checkName(group), seq), Held.class);
    }

    private CompletableFuture<GroupList> list(String spool, ListGroups query) {
        return service.readUntil(
                spool,
                query,
                GroupList.class,
                page -> page.getGroups().stream().noneMatch(GroupInfo::getCounting),
                COUNT_PATIENCE);
    }
}
