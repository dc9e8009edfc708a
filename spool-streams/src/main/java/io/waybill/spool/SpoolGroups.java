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
import io.waybill.eventlog.base.Timers;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Service;
import io.waybill.spool.live.TakeScheduler;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;

/** Lets connectors take messages from a spool's worker groups, and read its groups and routes. No method blocks. */
public final class SpoolGroups {
    /** How long a read waits for the count of a new or rewound group. */
    private static final Duration COUNT_TIMEOUT = Duration.ofSeconds(10);

    private final Service service;
    private final TakeScheduler takes;

    SpoolGroups(Service service, Timers timers) {
        this.service = service;
        takes = new TakeScheduler(service, timers);
    }

    /** Submits the call's {@code Take}, which yields no message if none comes in time. Cancel it if the caller has gone. */
    public CompletableFuture<Jobs> take(Bearer bearer, Call call, Duration wait) {
        return takes.take(calls -> service.submit(bearer, calls), call, wait);
    }

    /** Takes messages in a principal's name. The connector must have checked the principal's right. */
    public CompletableFuture<Jobs> take(String principal, Call call, Duration wait) {
        return takes.take(calls -> service.submit(principal, calls), call, wait);
    }

    /** Returns messages to their group when they could not be handed to the worker that took them. */
    public void giveBack(String spool, String group, Jobs jobs) {
        takes.giveBack(spool, group, jobs);
    }

    public CompletableFuture<GroupInfo> show(String spool, String group) {
        return service.readUntil(
                spool, new ShowGroup(checkName(group)), GroupInfo.class, info -> !info.getCounting(), COUNT_TIMEOUT);
    }

    /** Lists the groups whose names come after {@code after}, which is empty for the first page. */
    public CompletableFuture<GroupList> list(String spool, String after) {
        return list(spool, new ListGroups(after.isEmpty() ? after : checkName(after), false));
    }

    /**
     * Lists the site's groups and routes after a page's {@code next}, or from the start for the empty string. All
     * partitions share the cursor of the one that is furthest behind, so a group can appear again in a later page.
     */
    public CompletableFuture<GroupList> survey(String after) {
        return service.readAll(new SurveyGroups(after)).thenApply(readings -> {
            List<GroupList> pages = readings.stream()
                    .map(reading -> reading.as(GroupList.class))
                    .toList();
            return new GroupList(
                    pages.stream().flatMap(page -> page.getGroups().stream()).toList(),
                    pages.stream()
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

    /** Reads a message that the group has leased out, or keeps as a dead letter. */
    public CompletableFuture<Held> message(String spool, String group, long seq) {
        return service.read(spool, new ReadJob(checkName(group), seq), Held.class);
    }

    private CompletableFuture<GroupList> list(String spool, ListGroups query) {
        return service.readUntil(
                spool,
                query,
                GroupList.class,
                page -> page.getGroups().stream().noneMatch(GroupInfo::getCounting),
                COUNT_TIMEOUT);
    }
}
