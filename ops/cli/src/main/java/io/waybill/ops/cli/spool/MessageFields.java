package io.waybill.ops.cli.spool;

import io.waybill.client.Fields;
import io.waybill.client.Message;
import io.waybill.ops.cli.session.CliOutput;
import java.time.Instant;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Presents a message's fields to programs, as JSON or as a command's environment variables. */
final class MessageFields {
    private static final String HEADER = "WAYBILL_HEADER_";
    private static final String KEY = "WAYBILL_KEY_";

    private MessageFields() {}

    /** Whether only some messages set that variable, so that a command must not inherit it. */
    static boolean isOptionalVariable(String name) {
        return name.startsWith(HEADER) || name.startsWith(KEY);
    }

    static Fields of(Message message, Instant time) {
        return Fields.of("entry", message.entry())
                .with(CliOutput.fieldsOf(message.body()))
                .with(Fields.of(
                        "time", time,
                        "keys", message.keys(),
                        "keywords", message.keywords(),
                        "expires", message.expires().orElse(null),
                        "sender", message.sender().orElse(null)));
    }

    /** Returns the subject, the body and the origin, for people. */
    static String plain(Message message) {
        return message.subject().map(subject -> subject + "  ").orElse("")
                + CliOutput.describe(message.body())
                + message.origin().map(site -> "  (from " + site + ")").orElse("");
    }

    static Fields labels(Message message) {
        return Fields.of(
                "subject",
                message.subject().orElse(null),
                "headers",
                message.headers(),
                "orderKey",
                message.orderKey().orElse(null),
                "due",
                message.due().orElse(null),
                "origin",
                message.origin().orElse(null),
                "originTime",
                message.originTime().orElse(null));
    }

    /** Returns a mutable map of variables. Headers that would give one variable different values give it none. */
    static Map<String, String> variables(String spool, long seq, Message message) {
        Map<String, String> variables = new HashMap<>(Map.of(
                "WAYBILL_SPOOL",
                spool,
                "WAYBILL_SEQ",
                String.valueOf(seq),
                "WAYBILL_ENTRY",
                String.valueOf(message.entry()),
                "WAYBILL_SENDER",
                message.sender().orElse(""),
                "WAYBILL_ORIGIN",
                message.origin().orElse(""),
                "WAYBILL_ORIGIN_TIME",
                message.originTime().map(Instant::toString).orElse(""),
                "WAYBILL_SUBJECT",
                message.subject().orElse(""),
                "WAYBILL_ORDER_KEY",
                message.orderKey().orElse(""),
                "WAYBILL_HEADERS",
                Fields.copyOf(message.headers()).toString()));
        Map<String, Set<String>> headers = new HashMap<>();
        message.headers()
                .forEach((name, value) -> headers.computeIfAbsent(
                                HEADER + name.toUpperCase(Locale.ROOT).replaceAll("\\W", "_"),
                                absent -> new HashSet<>())
                        .add(value));
        headers.forEach((variable, values) -> {
            if (values.size() == 1) {
                variables.put(variable, values.iterator().next());
            }
        });
        message.keys().forEach((key, value) -> variables.put(KEY + key, String.valueOf(value)));
        return variables;
    }
}
