package io.waybill.ops.cli;

import io.waybill.client.Message;
import io.waybill.client.Spool;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What {@code spool put} can say about its messages. */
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
            converter = Values.Ahead.class,
            description = "Do not deliver it from a time on, or after this long.")
    private @Nullable Instant expires;

    @Option(names = "--sender", paramLabel = "S", description = "Its author. Default: user@host.")
    private @Nullable String sender;

    @Option(
            names = "--network",
            paramLabel = "SITE",
            description = "Spool it at that site. The number printed is its place in the outbox.")
    private @Nullable String network;

    BiFunction<Spool, byte[], CompletableFuture<Long>> spooler() {
        Function<byte[], Message> describer = describer();
        return (spool, body) -> network == null
                ? spool.async().put(describer.apply(body))
                : spool.async().put(describer.apply(body), network);
    }

    private Function<byte[], Message> describer() {
        Map<Integer, Long> numbers = Values.keys(keys, Long::valueOf);
        return body -> {
            Message message = Message.of(body).withEntry(entry).withKeywords(keywords);
            for (Map.Entry<Integer, Long> key : numbers.entrySet()) {
                message = message.withKey(key.getKey(), key.getValue());
            }
            message = expires == null ? message : message.withExpiry(expires);
            return sender == null ? message : message.withSender(sender);
        };
    }
}
