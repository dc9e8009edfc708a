package io.waybill.spool.rules.groups;

import static io.waybill.eventlog.Decision.accept;
import static io.waybill.eventlog.Decision.refuse;
import static io.waybill.spool.rules.state.SpoolProblems.LOOK_AGAIN;
import static io.waybill.spool.rules.state.SpoolProblems.NO_SUCH_ROUTE;
import static io.waybill.spool.rules.state.SpoolProblems.POINTER_PAST_END;
import static io.waybill.spool.rules.state.SpoolProblems.TOO_MANY_GROUPS;
import static io.waybill.spool.rules.state.SpoolProblems.TOO_MANY_ROUTES;
import static java.util.Objects.requireNonNullElse;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.DeadDropped;
import io.waybill.avro.spool.DeadLetter;
import io.waybill.avro.spool.DeadRedriven;
import io.waybill.avro.spool.DropDead;
import io.waybill.avro.spool.GroupConfigured;
import io.waybill.avro.spool.GroupCreated;
import io.waybill.avro.spool.GroupRemoved;
import io.waybill.avro.spool.GroupRewound;
import io.waybill.avro.spool.GroupSettings;
import io.waybill.avro.spool.Handled;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Listener;
import io.waybill.avro.spool.Redrive;
import io.waybill.avro.spool.RemoveRoute;
import io.waybill.avro.spool.SetGroup;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.Span;
import io.waybill.avro.spool.Start;
import io.waybill.eventlog.Decision;
import io.waybill.eventlog.LogTime;
import io.waybill.eventlog.Problem;
import io.waybill.spool.rules.state.GroupView;
import io.waybill.spool.rules.state.Spans;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolView;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Decides the commands that create, change and remove groups and routes, and those that redrive or drop dead letters. */
public final class GroupRules {
    private static final int MAX_GROUPS = 1024;
    private static final int MAX_ROUTES = 64;

    /** The names and filters of a spool's routes and filtered groups share one row, at up to three bytes a character. */
    private static final int MAX_AUDIENCE_CHARS = 256 * 1024;

    /** How many dead letters one command handles. Each may bring 100 KiB. */
    private static final int DEAD_LETTER_BATCH = 256;

    private GroupRules() {}

    /** Creates or changes a group. The spool is created if need be, so that workers can start before the first message. */
    public static Decision set(SetGroup command, SpoolView spool) {
        GroupView group = GroupView.find(spool, command.getGroup());
        if (group == null && spool.head().getGroups() >= MAX_GROUPS) {
            return refuse(
                    TOO_MANY_GROUPS, "%s has %d groups, which is the limit; remove one", spool.name(), MAX_GROUPS);
        }
        GroupSettings former = group == null ? GroupSettings.newBuilder().build() : group.settings();
        GroupSettings settings = new GroupSettings(
                requireNonNullElse(command.getSubjects(), former.getSubjects()),
                requireNonNullElse(command.getAckWaitMillis(), former.getAckWaitMillis()),
                requireNonNullElse(command.getMaxTries(), former.getMaxTries()),
                requireNonNullElse(command.getBackoffMillis(), former.getBackoffMillis()),
                requireNonNullElse(command.getPaused(), former.getPaused()));
        return configure(new GroupConfigured(command.getGroup(), settings, null), command.getFrom(), group, spool);
    }

    public static Decision setRoute(SetRoute command, SpoolView spool) {
        String name = GroupView.nameOf(command.getTo());
        GroupView route = GroupView.find(spool, name);
        if (route == null && spool.head().getRoutes() >= MAX_ROUTES) {
            return refuse(
                    TOO_MANY_ROUTES, "%s has %d routes, which is the limit; remove one", spool.name(), MAX_ROUTES);
        }
        if (route != null && command.getFrom() != null) {
            return refuse(
                    Problem.BAD_PARAMETER,
                    "the route from %s to %s exists, and cannot be moved: it copies each message once",
                    spool.name(),
                    name.strip());
        }
        GroupSettings settings =
                GroupSettings.newBuilder().setSubjects(command.getSubjects()).build();
        return configure(new GroupConfigured(name, settings, command.getTo()), command.getFrom(), route, spool);
    }

    public static Decision removeRoute(RemoveRoute command, SpoolView spool) {
        String name = GroupView.nameOf(command.getTo());
        return GroupView.find(spool, name) == null
                ? refuse(NO_SUCH_ROUTE, "%s has no route to %s", spool.name(), name.strip())
                : accept(new GroupRemoved(name));
    }

    /** Skips dead letters that could not be delivered: expired ones, and those above the cursor that it will not find. */
    public static Decision redrive(Redrive command, GroupView group) {
        return withDead(
                group,
                command.getAfter(),
                command.getThrough(),
                held -> !SpoolMessages.hasExpired(held, group.spool.sureTime())
                        && (held.getSeq() <= group.head.getCursor()
                                || (group.wants(held) && group.spool.stored(held.getSeq()) != null)),
                spans -> new DeadRedriven(group.name(), spans));
    }

    public static Decision dropDead(DropDead command, GroupView group) {
        return withDead(
                group,
                command.getAfter(),
                command.getThrough(),
                held -> true,
                spans -> new DeadDropped(group.name(), spans));
    }

    private static Decision withDead(
            GroupView group,
            long after,
            @Nullable Long through,
            Predicate<Held> fit,
            Function<List<Span>, SpecificRecord> event) {
        long last = requireNonNullElse(through, Long.MAX_VALUE);
        List<Held> found = group.deadAfter(after, (int) Math.min(DEAD_LETTER_BATCH, Math.max(last - after, 1))).stream()
                .map(DeadLetter::getHeld)
                .filter(held -> held.getSeq() <= last)
                .toList();
        List<Long> chosen = found.stream().filter(fit).map(Held::getSeq).toList();
        return (chosen.isEmpty() ? accept() : accept(event.apply(Spans.of(chosen))))
                .answering(new Handled(
                        (long) chosen.size(),
                        (long) found.size() - chosen.size(),
                        found.size() < DEAD_LETTER_BATCH
                                ? null
                                : found.get(DEAD_LETTER_BATCH - 1).getSeq()));
    }

    private static Decision configure(
            GroupConfigured wanted, @Nullable Start from, @Nullable GroupView group, SpoolView spool) {
        List<String> subjects = wanted.getSettings().getSubjects();
        boolean rescans = group == null
                || from != null
                || !subjects.equals(group.settings().getSubjects());
        Refusal obstacle = rescans ? whyCannotConfigure(wanted, from, spool) : null;
        if (obstacle != null) {
            return accept().answering(obstacle);
        }
        if (group == null) {
            return accept(new GroupCreated(
                    wanted.getGroup(),
                    spool.nextId(),
                    wanted.getSettings(),
                    wanted.getRoute(),
                    from == null ? spool.head().getEmptyThrough() : cursorBefore(from, spool)));
        }
        Decision changed = wanted.equals(new GroupConfigured(group.name(), group.settings(), group.head.getRoute()))
                ? accept()
                : accept(wanted);
        return from == null
                ? changed
                : changed.and(new GroupRewound(group.name(), spool.nextId(), cursorBefore(from, spool)));
    }

    private static @Nullable Refusal whyCannotConfigure(GroupConfigured wanted, @Nullable Start from, SpoolView spool) {
        if (from != null
                && from.getSeq() != null
                && from.getSeq() > spool.head().getLastSeq() + 1) {
            return POINTER_PAST_END.refusal(
                    "%s ends at %d, so nothing can start at %d",
                    spool.name(), spool.head().getLastSeq(), from.getSeq());
        }
        if (from != null && from.getTime() != null && LogTime.isAhead(from.getTime(), spool.now())) {
            return Problem.BAD_PARAMETER.refusal(
                    "%s is in the future, since it is %s at the node; start from now", from.getTime(), spool.now());
        }
        if (!spool.head().getPending().isEmpty()) {
            // The discard would spare what the group is about to owe, and so bring it back.
            return LOOK_AGAIN.refusal(
                    "%s is still freeing the space of a discard; call again in a moment", spool.name());
        }
        int chars = Stream.concat(
                        GroupView.audience(spool).getListeners().stream()
                                .filter(listener -> !listener.getGroup().equals(wanted.getGroup())),
                        Stream.of(new Listener(
                                wanted.getGroup(), wanted.getSettings().getSubjects())))
                .flatMap(listener -> Stream.concat(Stream.of(listener.getGroup()), listener.getSubjects().stream()))
                .mapToInt(text -> text.length() + 1)
                .sum();
        return chars <= MAX_AUDIENCE_CHARS
                ? null
                : TOO_MANY_GROUPS.refusal(
                        "the filters of %s and their groups' names would have %d characters, and the limit is %d",
                        spool.name(), chars, MAX_AUDIENCE_CHARS);
    }

    private static long cursorBefore(Start start, SpoolView spool) {
        if (start.getSeq() != null) {
            return Math.max(start.getSeq() - 1, spool.head().getEmptyThrough());
        }
        return start.getTime() != null
                ? spool.lastBefore(start.getTime())
                : spool.head().getLastSeq();
    }
}
