package io.waybill.ops.cli.spool;

import io.waybill.client.Message;
import io.waybill.client.Priority;
import io.waybill.client.Spool;
import io.waybill.ops.cli.session.CommandFailure;
import io.waybill.ops.cli.session.ExitCode;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options of {@code spool put} that describe its messages. */
final class PutOptions {
    @Option(
            names = "--entry",
            paramLabel = "N",
            description = "Which of the receiver's handlers it is for. Default: 0.")
    private int entry;

    @Option(names = "--key", paramLabel = "N=VALUE", description = "Set numeric key N, from 1 to 9.")
    private List<String> keys = new ArrayList<>();

    @Option(names = "--keyword", paramLabel = "W", description = "Add a keyword.")
    private List<String> keywords = new ArrayList<>();

    @Option(
            names = "--expires",
            paramLabel = "T",
            converter = OptionValues.Ahead.class,
            description = "Do not deliver it from a time on, or after this long.")
    private @Nullable Instant expires;

    @Option(names = "--sender", paramLabel = "S", description = "Its author. Default: user@host.")
    private @Nullable String sender;

    @Option(
            names = "--subject",
            paramLabel = "a/b/c",
            description = "What it is about. Groups and routes choose by it.")
    private @Nullable String subject;

    @Option(names = "--header", paramLabel = "NAME=VALUE", description = "Add a header.")
    private List<String> headers = new ArrayList<>();

    @Option(
            names = "--order-key",
            paramLabel = "K",
            description = "A group hands out the messages of one key one at a time, in order.")
    private @Nullable String orderKey;

    @Option(names = "--delay", paramLabel = "DURATION", description = "No worker gets it sooner.")
    private @Nullable Duration delay;

    @Option(
            names = "--network",
            paramLabel = "SITE",
            description = "Spool it at that site. The number printed is its place in the outbox.")
    private @Nullable String network;

    @Option(
            names = "--priority",
            paramLabel = "urgent|normal|bulk",
            description = "How soon it leaves for the other site. Default: normal.")
    private String priority = "normal";

    BiFunction<Spool, byte[], CompletableFuture<Long>> spooler() {
        Priority chosen = priorityOf(priority);
        if (network == null && chosen != Priority.NORMAL) {
            throw new CommandFailure(
                    ExitCode.USAGE,
                    "BadParameter",
                    "--priority is for a message to another site; add --network, or leave it out");
        }
        Function<byte[], Message> describer = describer();
        return (spool, body) -> network == null
                ? spool.async().put(describer.apply(body))
                : spool.async().put(describer.apply(body), network, chosen);
    }

    boolean isForLocalSite() {
        return network == null;
    }

    static Priority priorityOf(String given) {
        return Stream.of(Priority.values())
                .filter(known -> known.name().equalsIgnoreCase(given))
                .findFirst()
                .orElseThrow(() -> new CommandFailure(
                        ExitCode.USAGE,
                        "BadParameter",
                        "--priority takes urgent, normal or bulk, not \"" + given + "\""));
    }

    private Function<byte[], Message> describer() {
        Map<Integer, Long> numbers = OptionValues.keys(keys, Long::valueOf);
        Map<String, String> named = new TreeMap<>();
        for (String header : headers) {
            String[] parts = header.split("=", 2);
            if (parts.length < 2 || named.put(parts[0], parts[1]) != null) {
                throw new CommandFailure(
                        ExitCode.USAGE,
                        "BadHeader",
                        "--header " + header
                                + (parts.length < 2 ? ": write it as NAME=VALUE" : ": that name is given twice"));
            }
        }
        return body -> {
            Message message = Message.of(body).withEntry(entry).withKeywords(keywords);
            for (Map.Entry<Integer, Long> key : numbers.entrySet()) {
                message = message.withKey(key.getKey(), key.getValue());
            }
            for (Map.Entry<String, String> header : named.entrySet()) {
                message = message.withHeader(header.getKey(), header.getValue());
            }
            message = subject == null ? message : message.withSubject(subject);
            message = orderKey == null ? message : message.withOrderKey(orderKey);
            message = delay == null ? message : message.withDelay(delay);
            message = expires == null ? message : message.withExpiry(expires);
            return sender == null ? message : message.withSender(sender);
        };
    }
}
