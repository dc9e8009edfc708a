package io.waybill.spool.live;

import static io.waybill.eventlog.Problem.BAD_PARAMETER;
import static io.waybill.spool.rules.groups.TakeRules.MAX_COUNT;
import static io.waybill.spool.rules.groups.TakeRules.MAX_FAILURES;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.spool.Acknowledge;
import io.waybill.avro.spool.Bury;
import io.waybill.avro.spool.Destination;
import io.waybill.avro.spool.DropDead;
import io.waybill.avro.spool.Extend;
import io.waybill.avro.spool.GiveBack;
import io.waybill.avro.spool.Priority;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.RemoveGroup;
import io.waybill.avro.spool.RemoveRoute;
import io.waybill.avro.spool.Retry;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.Start;
import io.waybill.avro.spool.Take;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.Problem;
import io.waybill.eventlog.SiteNames;
import io.waybill.spool.rules.groups.LeaseReceipt;
import io.waybill.spool.rules.state.Subjects;
import java.time.Duration;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Checks the commands about groups and routes, and puts their names in normal form. */
public final class GroupAdmission {
    private static final Duration SHORTEST_ACK_WAIT = Duration.ofMillis(100);
    private static final Duration LONGEST_WAIT = Duration.ofDays(30);
    private static final int MAX_TRIES = 1_000_000;
    private static final int MAX_TAKE_BYTES = 1 << 20;

    /** Worker names are short because thousands of them may be stored in one row. */
    private static final int MAX_WORKER_BYTES = 96;

    private static final int MAX_ERROR_CHARS = 2000;

    private final SiteNames sites;

    GroupAdmission(SiteNames sites) {
        this.sites = sites;
    }

    public static String checkName(String group) {
        if (group.equals(".") || group.equals("..")) {
            throw Problem.BAD_NAME.exception("a group's name cannot be \"%s\"", group);
        }
        return Names.check("a group's name", group);
    }

    /** Returns the command in normal form, or null if it is not about a group or a route. */
    @Nullable
    SpecificRecord check(String principal, Call call) {
        SpecificRecord command = call.command();
        if (command instanceof Take take) {
            return new Take(
                    checkName(take.getGroup()),
                    (int) within("a take's count", take.getCount(), 1, MAX_COUNT),
                    (int) within("a take's bytes", take.getMaxBytes(), 1, MAX_TAKE_BYTES),
                    take.getWorker() == null ? truncateWorker(principal) : checkWorker(take.getWorker()),
                    take.getCreate());
        } else if (command instanceof Acknowledge done) {
            return new Acknowledge(checkName(done.getGroup()), check(done.getReceipts(), 1, MAX_COUNT));
        } else if (command instanceof Retry retry) {
            return new Retry(
                    checkName(retry.getGroup()), check(retry.getReceipts(), 1, MAX_FAILURES), tailOf(retry.getError()));
        } else if (command instanceof Bury bury) {
            return new Bury(
                    checkName(bury.getGroup()), check(bury.getReceipts(), 1, MAX_FAILURES), tailOf(bury.getError()));
        } else if (command instanceof Extend extend) {
            return new Extend(checkName(extend.getGroup()), check(extend.getReceipts(), 1, MAX_COUNT));
        } else if (command instanceof GiveBack back) {
            return new GiveBack(
                    checkName(back.getGroup()),
                    check(back.getReceipts(), 0, MAX_COUNT),
                    back.getWorker() == null ? null : checkWorker(back.getWorker()));
        } else if (command instanceof Redrive redrive) {
            return new Redrive(checkName(redrive.getGroup()), checkAfter(redrive.getAfter()), redrive.getThrough());
        } else if (command instanceof DropDead drop) {
            return new DropDead(checkName(drop.getGroup()), checkAfter(drop.getAfter()), drop.getThrough());
        } else if (command instanceof SetGroup set) {
            return check(set);
        } else if (command instanceof RemoveGroup remove) {
            return new RemoveGroup(checkName(remove.getGroup()));
        } else if (command instanceof SetRoute set) {
            return new SetRoute(
                    check(set.getTo(), call.key()), Subjects.checkFilters(set.getSubjects()), check(set.getFrom()));
        } else if (command instanceof RemoveRoute remove) {
            // The site is not resolved, because it may have left the networks file.
            String site = Names.check("a site's name", remove.getTo().getSite());
            return new RemoveRoute(new Destination(
                    site.equals(sites.own()) ? SiteNames.LOCAL : site,
                    Names.checkKey(remove.getTo().getSpool()),
                    Priority.NORMAL));
        }
        return null;
    }

    private static SetGroup check(SetGroup set) {
        if (set.getAckWaitMillis() != null) {
            within(
                    "an ack wait in milliseconds",
                    set.getAckWaitMillis(),
                    SHORTEST_ACK_WAIT.toMillis(),
                    LONGEST_WAIT.toMillis());
        }
        if (set.getBackoffMillis() != null) {
            within("a backoff in milliseconds", set.getBackoffMillis(), 0, LONGEST_WAIT.toMillis());
        }
        if (set.getMaxTries() != null) {
            within("the number of tries", set.getMaxTries(), 1, MAX_TRIES);
        }
        return SetGroup.newBuilder(set)
                .setGroup(checkName(set.getGroup()))
                .setSubjects(set.getSubjects() == null ? null : Subjects.checkFilters(set.getSubjects()))
                .setFrom(check(set.getFrom()))
                .build();
    }

    private Destination check(Destination given, String source) {
        Destination to =
                new Destination(sites.resolve(given.getSite()), Names.checkKey(given.getSpool()), given.getPriority());
        if (to.getSite().equals(SiteNames.LOCAL) && to.getSpool().equals(source)) {
            throw BAD_PARAMETER.exception("a route cannot lead from %s to itself", source);
        }
        return to;
    }

    private static @Nullable Start check(@Nullable Start start) {
        if (start != null && start.getSeq() != null && (start.getSeq() < 1 || start.getTime() != null)) {
            throw BAD_PARAMETER.exception("a start is a number from 1 on, or a time");
        }
        return start;
    }

    private static List<String> check(List<String> receipts, int least, int most) {
        within("the number of receipts", receipts.size(), least, most);
        return receipts.stream().map(LeaseReceipt::check).distinct().toList();
    }

    private static long checkAfter(long after) {
        return within("after", after, 0, Long.MAX_VALUE - 1);
    }

    private static String checkWorker(String worker) {
        return Names.check("a worker's name", worker, MAX_WORKER_BYTES);
    }

    private static String truncateWorker(String principal) {
        return principal.getBytes(UTF_8).length <= MAX_WORKER_BYTES
                ? principal
                : principal.substring(0, principal.offsetByCodePoints(0, MAX_WORKER_BYTES / 4));
    }

    private static String tailOf(String error) {
        int start = Math.max(error.length() - MAX_ERROR_CHARS, 0);
        return error.substring(start > 0 && Character.isLowSurrogate(error.charAt(start)) ? start + 1 : start);
    }

    private static long within(String what, long value, long least, long most) {
        if (value < least || value > most) {
            throw BAD_PARAMETER.exception("%s is from %d to %d, not %d", what, least, most, value);
        }
        return value;
    }
}
