package io.waybill.ops.cli.spool;

import io.waybill.client.Fields;
import io.waybill.client.NodeApi;
import io.waybill.client.WaybillException;
import io.waybill.ops.cli.session.CliOutput;
import io.waybill.ops.cli.session.CliSession;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Says on stderr what a command has made, changed or removed besides the one thing that it names. */
final class SideEffectReporter {
    private static final Set<String> MISSING = Set.of("NoSuchSpool", "NoSuchGroup", "SpoolRemoved");

    private final CliSession session;
    private final NodeApi node;
    private final String spool;
    private final String path;

    SideEffectReporter(CliSession session, String spool) {
        this.session = session;
        this.spool = spool;
        node = session.api();
        path = "/v1/spools/" + NodeApi.segment(spool);
    }

    /** Call it before a command that makes a missing group, and run the result once that has succeeded. */
    Runnable beforeUsing(String group) {
        if (!isMissing(groupPath(group))) {
            return () -> {};
        }
        String made = isMissing(path)
                ? "the spool " + spool + " and its group " + group
                : "the new group " + group + " of " + spool;
        return () -> session.note("Created " + made + ".");
    }

    void configureGroup(String group, boolean rewinds, Runnable command) {
        Runnable made = beforeUsing(group);
        Optional<Fields> before = rewinds ? read(groupPath(group)) : Optional.empty();
        command.run();
        made.run();
        before.ifPresent(former -> {
            say("Ended the leases of %s.", counted(former.number("inFlight"), "message"));
            say("Its dead letters (%s) are tried again from there on.", counted(former.number("dead"), "message"));
        });
    }

    void removeGroup(String group, Runnable command) {
        Optional<Fields> before = read(groupPath(group));
        command.run();
        before.ifPresent(former -> say(
                "With the group went %s.",
                counted(former.number("dead"), "dead letter"),
                counted(former.number("waiting") + former.number("inFlight"), "unsettled message")));
    }

    void changeRoute(Runnable command) {
        Map<String, Fields> before = routes();
        command.run();
        Map<String, Fields> after = before.isEmpty() ? before : routes();
        before.forEach((to, former) -> {
            Fields route = after.get(to);
            if (route == null) {
                say("The route had yet to copy %s.", counted(former.number("waiting"), "message"));
            } else if (!termsOf(route).equals(termsOf(former))) {
                session.note("The route to %s had %s, and now has %s.".formatted(to, termsOf(former), termsOf(route)));
            }
        });
    }

    void removeSpool(Runnable command) {
        Optional<Fields> before = read(path);
        long dead = deadLetters();
        long sessions = list("/sessions", "sessions").size();
        command.run();
        before.ifPresent(former -> say(
                "With the spool went %s.",
                counted(former.number("messages"), "message"),
                counted(former.number("groups"), "group"),
                counted(dead, "dead letter"),
                counted(former.number("routes"), "route"),
                counted(sessions, "MQTT session")));
    }

    void cancel(long seq, Runnable command) {
        boolean retained = read(path + "/messages/" + seq)
                .filter(status -> Boolean.TRUE.equals(status.get("retained")))
                .isPresent();
        long dead = deadLetters();
        command.run();
        if (retained) {
            session.note("It was the retained value of its topic, which now has none.");
        }
        say("With the message went %s.", counted(dead == 0 ? 0 : dead - deadLetters(), "dead letter"));
    }

    /** Runs a command that adds one message and discards others. */
    long checkpoint(LongSupplier command) {
        Optional<Fields> before = read(path);
        long seq = command.getAsLong();
        before.ifPresent(former ->
                read(path).ifPresent(now -> say("Discarded %s.", counted(gone(now) - gone(former), "message"))));
        return seq;
    }

    void discard(Runnable command) {
        Optional<Fields> before = read(path);
        command.run();
        before.ifPresent(former -> read(path)
                .ifPresent(now -> say(
                        "Also removed %s.",
                        counted(count(now, "expired") - count(former, "expired"), "expired message"))));
    }

    void advise(Runnable command) {
        Optional<Fields> before = read(path);
        boolean fresh = before.isEmpty() && isMissing(path);
        command.run();
        if (fresh) {
            session.note("Created the spool " + spool + ".");
        }
        before.ifPresent(former -> read(path).ifPresent(now -> {
            if (count(former, "keepSettledForMillis") > 0
                    && count(now, "keepSettledForMillis") == 0
                    && count(now, "keepForMillis") > 0) {
                session.note(
                        "That age now also drops messages that somebody waits for; --keep-settled-for spares them.");
            }
            if (!"REFUSE".equals(now.get("whenFull"))
                    && (exceeds(former, now, "messages", "maxMessages") || exceeds(former, now, "bytes", "maxBytes"))) {
                session.note(
                        "The spool was over that limit, so its oldest messages are dropped; waybill spool show counts them.");
            }
        }));
    }

    void sessionEnded(Fields removed) {
        say(
                "With the session went %s.",
                Stream.concat(
                                Stream.of(
                                        counted(removed.number("subscriptions"), "subscription"),
                                        removed.flag("disconnected") ? "its connection" : ""),
                                removed.list("groups", String.class).stream().map(group -> "the group " + group))
                        .toArray(String[]::new));
        if (removed.flag("willPublished")) {
            session.note("Its will was published.");
        }
    }

    /** Prints a note, unless all the parts are empty. */
    private void say(String format, String... parts) {
        String all = Stream.of(parts).filter(part -> !part.isEmpty()).collect(Collectors.joining(", "));
        if (!all.isEmpty()) {
            session.note(String.format(Locale.ROOT, format, all));
        }
    }

    private static String counted(long count, String thing) {
        return count > 0 ? CliOutput.counted(count, thing) : "";
    }

    private static long count(Fields fields, String name) {
        return fields.has(name) ? fields.number(name) : 0;
    }

    private static long gone(Fields shown) {
        return shown.number("lastSeq") - shown.number("messages");
    }

    private static boolean exceeds(Fields former, Fields now, String size, String limit) {
        return now.number(limit) > 0 && former.number(size) > now.number(limit);
    }

    private static String termsOf(Fields route) {
        List<String> subjects = route.list("subjects", String.class);
        return (subjects.isEmpty() ? "all subjects" : "the subjects " + String.join(" ", subjects)) + " at priority "
                + route.object("route").text("priority").toLowerCase(Locale.ROOT);
    }

    private Map<String, Fields> routes() {
        return list("/routes", "groups").stream()
                .collect(Collectors.toMap(route -> route.text("group"), route -> route));
    }

    private long deadLetters() {
        return list("/groups", "groups").stream()
                .mapToLong(group -> group.number("dead"))
                .sum();
    }

    private String groupPath(String group) {
        return path + "/groups/" + NodeApi.segment(group);
    }

    private List<Fields> list(String kind, String field) {
        return attempt(() -> node.list(path + kind, field).toList(), refusal -> List.of());
    }

    private Optional<Fields> read(String what) {
        return attempt(() -> Optional.of(node.get(what)), refusal -> Optional.empty());
    }

    private boolean isMissing(String what) {
        return attempt(() -> node.get(what).names().isEmpty(), refusal -> MISSING.contains(refusal.error()));
    }

    /** Tolerates a refused read, because the command itself reports any refusal that matters. */
    private static <T> T attempt(Supplier<T> read, Function<WaybillException, T> refused) {
        try {
            return read.get();
        } catch (WaybillException failure) {
            if (failure.isUnanswered()) {
                throw failure;
            }
            return refused.apply(failure);
        }
    }
}
