package io.waybill.spool.live;

import static io.waybill.eventlog.Problem.BAD_PARAMETER;
import static io.waybill.spool.rules.state.SpoolProblems.BAD_RANGE;
import static io.waybill.spool.rules.state.SpoolProblems.MESSAGE_TOO_LARGE;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.EndSession;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.SetLink;
import io.waybill.avro.spool.SetRoute;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.SiteNames;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Checks callers' commands, puts their names in normal form, and moves large bodies to the chunk store. */
public final class SpoolAdmission implements Admission {
    static final int MAX_INLINE_BYTES = 64 * 1024;
    static final int MAX_KEYWORDS = 32;

    /** Below this many bytes a second, the acknowledgements alone would take a link's whole rate. */
    private static final long MIN_RATE = 500;

    private static final long MAX_LIMIT_BYTES = 1L << 60;
    private static final Duration LONGEST_KEEP = Duration.ofDays(36_525);

    private final Host host;
    private final SiteNames sites;
    private final int maxMessageBytes;
    private final OutboxRestorePoints restorePoints;
    private final GroupAdmission groups;
    private final Supplier<Service> service;

    /** Takes the name of a spool, and completes when no discard is under way in it. */
    private final Function<String, CompletableFuture<?>> awaitDiscard;

    public SpoolAdmission(
            Host host,
            SiteNames sites,
            int maxMessageBytes,
            OutboxRestorePoints restorePoints,
            Supplier<Service> service,
            Function<String, CompletableFuture<?>> awaitDiscard) {
        this.restorePoints = restorePoints;
        this.service = service;
        this.awaitDiscard = awaitDiscard;
        groups = new GroupAdmission(sites);
        this.sites = sites;
        this.host = host;
        this.maxMessageBytes = maxMessageBytes;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof ForwardMessage forward) {
            String site = sites.resolve(call.key());
            String spool = Names.checkKey(forward.getSpool());
            return admit(principal, forward.getMessage())
                    .thenCombine(
                            restorePoints.lastSeq(site),
                            (message, noted) -> new Call(
                                            site,
                                            call.requestId(),
                                            new ForwardMessage(spool, message, forward.getPriority()))
                                    .within(spool));
        }
        if (call.command() instanceof SetLink set) {
            return completedFuture(new Call(check(set, call.key()), call.requestId(), set));
        }
        SpecificRecord aboutGroups = groups.check(principal, call);
        if (aboutGroups != null) {
            return completedFuture(call.with(aboutGroups));
        }
        return admitCommand(principal, call.command()).thenApply(call::with);
    }

    /** A route writes to its destination, so its creator needs the right to write there too. */
    @Override
    public CompletableFuture<?> permit(Bearer bearer, Call call) {
        if (call.command() instanceof SetRoute route) {
            bearer.require(new RequiredRight(Right.WRITE, "spool", route.getTo().getSpool()));
        }
        return Admission.super.permit(bearer, call);
    }

    /** Retries a command that was refused because a discard was under way, once the discard is over. Takes retry themselves. */
    @Override
    public CompletableFuture<SpecificRecord> conclude(String principal, Call admitted, SpecificRecord answer) {
        return answer instanceof Refusal refusal
                        && SpoolProblems.LOOK_AGAIN.is(refusal)
                        && !(admitted.command() instanceof Take)
                ? awaitDiscard
                        .apply(admitted.key())
                        .thenCompose(swept -> service.get().report(principal, admitted))
                : completedFuture(answer);
    }

    /** Returns the site's name in normal form. */
    private String check(SetLink set, String given) {
        String site = sites.resolve(given);
        if (site.equals(SiteNames.LOCAL)) {
            throw BAD_PARAMETER.exception("%s is this site, and has no link to itself", given);
        }
        long rate = requireNonNullElse(set.getRate(), 0L);
        long daily = requireNonNullElse(set.getDailyBytes(), 0L);
        if (Math.min(rate, daily) < 0 || Math.max(rate, daily) > MAX_LIMIT_BYTES) {
            throw BAD_PARAMETER.exception("a limit is from 1 to %d; 0 lifts it", MAX_LIMIT_BYTES);
        }
        if (rate > 0 && rate < MIN_RATE) {
            throw BAD_PARAMETER.exception(
                    "the lowest rate is 4kbit, or %d bytes a second; pause the link instead", MIN_RATE);
        }
        return site;
    }

    private CompletableFuture<SpecificRecord> admitCommand(String principal, SpecificRecord command) {
        if (command instanceof SpoolMessage spool) {
            return admit(principal, spool.getMessage()).thenApply(SpoolMessage::new);
        }
        if (command instanceof WriteCheckpoint checkpoint) {
            if (checkpoint.getMessage().getExpires() != null) {
                throw BAD_PARAMETER.exception("a checkpoint cannot expire: recovery would lose all that it covers");
            }
            if (checkpoint.getMessage().getDue() != null
                    || checkpoint.getMessage().getDelayMillis() != null) {
                throw SpoolProblems.BAD_DELAY.exception("a checkpoint cannot be delayed");
            }
            Pattern discard = check(checkpoint.getDiscard());
            return admit(principal, checkpoint.getMessage())
                    .thenApply(message -> new WriteCheckpoint(message, checkpoint.getPrepend(), discard));
        }
        if (command instanceof Discard discard) {
            return completedFuture(new Discard(check(discard.getPattern())));
        }
        if (command instanceof Advise advice) {
            check(advice);
        }
        if (command instanceof EndSession end) {
            checkClient(end.getClient());
        }
        return completedFuture(command);
    }

    private void check(Advise advice) {
        List<Long> ages = Stream.of(
                        advice.getKeepForMillis(), advice.getKeepSettledForMillis(), advice.getEndSessionsAfterMillis())
                .filter(Objects::nonNull)
                .toList();
        if (Stream.concat(Stream.of(advice.getMaxMessages(), advice.getMaxBytes()), ages.stream())
                .anyMatch(limit -> limit != null && limit < 0)) {
            throw BAD_PARAMETER.exception("a limit cannot be negative; 0 lifts it");
        }
        if (ages.stream().anyMatch(age -> age > LONGEST_KEEP.toMillis())) {
            throw BAD_PARAMETER.exception(
                    "messages and sessions can be kept for up to 100 years; 0 keeps them for ever");
        }
    }

    /** Checks a client id and returns it without normalising, since MQTT compares client ids byte by byte. */
    public static String checkClient(String client) {
        Names.check("a client id", client);
        return client;
    }

    public static @Nullable Pattern check(@Nullable Pattern pattern) {
        if (pattern == null) {
            return null;
        }
        pattern.getKeys().forEach((key, range) -> checkRange("key " + checkKey(key), range));
        checkRange("seq", pattern.getSeq());
        if (pattern.getSince() != null
                && pattern.getUntil() != null
                && pattern.getSince().isAfter(pattern.getUntil())) {
            throw BAD_RANGE.exception("since (%s) is later than until (%s)", pattern.getSince(), pattern.getUntil());
        }
        return new Pattern(
                pattern.getKeys(),
                pattern.getSeq(),
                pattern.getSince(),
                pattern.getUntil(),
                pattern.getSender() == null ? null : Names.check("a sender", pattern.getSender()),
                pattern.getSpooler() == null ? null : Names.check("a spooler", pattern.getSpooler()),
                pattern.getKeywords() == null ? null : checkKeywords(pattern.getKeywords()));
    }

    public Message check(String principal, Message given) {
        if (SpoolMessages.size(given) > maxMessageBytes) {
            throw MESSAGE_TOO_LARGE.exception(
                    "the body has %d bytes, and the limit is %d; split it, or raise spool.max-message-bytes",
                    SpoolMessages.size(given), maxMessageBytes);
        }
        if (!given.getChunks().isEmpty() && given.getBody().hasRemaining()) {
            throw BAD_PARAMETER.exception("a message cannot have both a body and chunks");
        }
        given.getKeys().keySet().forEach(SpoolAdmission::checkKey);
        String spooler = Names.check("a spooler", requireNonNullElse(given.getSpooler(), principal));
        String sender = given.getSender() == null ? spooler : Names.check("a sender", given.getSender());
        Message message = new Message(
                given.getEntry(),
                given.getKeys(),
                checkKeywords(given.getKeywords()),
                given.getExpires(),
                sender,
                spooler,
                given.getBody(),
                given.getChunks(),
                null,
                null,
                null,
                null,
                null,
                null,
                null);
        if (MessageLabels.hasAny(given)) {
            MessageLabels.copy(given, message);
        }
        return message;
    }

    /** Checks a caller's message as {@link #check(String, Message)} does, and moves a large body to the chunk store. */
    public CompletableFuture<Message> admit(String principal, Message given) {
        if (!given.getChunks().isEmpty()) {
            throw BAD_PARAMETER.exception("only a node fills in chunks; send the payload as body");
        }
        if (given.getVia() != null) {
            throw BAD_PARAMETER.exception("only a route fills in via");
        }
        MqttPublications.checkCount(given);
        Message message = check(principal, given);
        if (given.getDue() != null || given.getDelayMillis() != null) {
            message.setDue(MessageLabels.dueOf(given, host.timers().now()));
        }
        if (message.getBody().remaining() <= MAX_INLINE_BYTES) {
            return completedFuture(message);
        }
        return host.chunks().put(message.getBody()).thenApply(stored -> {
            message.setBody(ByteBuffer.allocate(0));
            message.setChunks(stored);
            return message;
        });
    }

    private static String checkKey(String key) {
        if (key.length() != 1 || key.charAt(0) < '1' || key.charAt(0) > '9') {
            throw BAD_PARAMETER.exception("numeric keys are 1 to 9, not \"%s\"", key);
        }
        return key;
    }

    private static void checkRange(String what, @Nullable Range range) {
        if (range != null && range.getLow() != null && range.getHigh() != null && range.getLow() > range.getHigh()) {
            throw BAD_RANGE.exception(
                    "the range %d..%d for %s is backwards; put the lower bound first",
                    range.getLow(), range.getHigh(), what);
        }
    }

    private static List<String> checkKeywords(List<String> keywords) {
        if (keywords.size() > MAX_KEYWORDS) {
            throw BAD_PARAMETER.exception("there are %d keywords, and the limit is %d", keywords.size(), MAX_KEYWORDS);
        }
        return keywords.isEmpty()
                ? keywords
                : keywords.stream()
                        .map(keyword -> Names.check("a keyword", keyword))
                        .toList();
    }
}
