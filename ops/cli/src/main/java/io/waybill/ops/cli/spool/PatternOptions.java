package io.waybill.ops.cli.spool;

import io.waybill.client.Pattern;
import io.waybill.client.Range;
import io.waybill.ops.cli.session.OptionValues;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options with which commands select messages by pattern. */
final class PatternOptions {
    @Option(names = "--key", paramLabel = "N=RANGE", description = "Numeric key N is in A..B, A.., ..B or is A.")
    private List<String> keys = new ArrayList<>();

    @Option(names = "--seq", paramLabel = "RANGE", description = "The message's number is in this range.")
    private @Nullable Range seq;

    @Option(
            names = "--since",
            paramLabel = "T",
            converter = OptionValues.Past.class,
            description = "Spooled at or after a time, or this long ago.")
    private @Nullable Instant since;

    @Option(
            names = "--until",
            paramLabel = "T",
            converter = OptionValues.Past.class,
            description = "Spooled at or before a time, or this long ago.")
    private @Nullable Instant until;

    @Option(names = "--sender", paramLabel = "S", description = "Written by S.")
    private @Nullable String sender;

    @Option(names = "--spooler", paramLabel = "S", description = "Spooled by S.")
    private @Nullable String spooler;

    @Option(names = "--keyword", paramLabel = "W", description = "Has just these keywords, in this order.")
    private List<String> keywords = new ArrayList<>();

    boolean isGiven() {
        return !keys.isEmpty()
                || !keywords.isEmpty()
                || Stream.of(seq, since, until, sender, spooler).anyMatch(Objects::nonNull);
    }

    Pattern pattern() {
        Pattern pattern = Pattern.all();
        for (Map.Entry<Integer, Range> key :
                OptionValues.keys(keys, OptionValues::range).entrySet()) {
            pattern = pattern.key(key.getKey(), key.getValue());
        }
        pattern = seq == null ? pattern : pattern.seq(seq);
        pattern = since == null ? pattern : pattern.since(since);
        pattern = until == null ? pattern : pattern.until(until);
        pattern = sender == null ? pattern : pattern.sender(sender);
        pattern = spooler == null ? pattern : pattern.spooler(spooler);
        return keywords.isEmpty() ? pattern : pattern.keywords(keywords);
    }
}
