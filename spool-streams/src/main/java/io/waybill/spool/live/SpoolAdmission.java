package io.waybill.spool.live;

import static io.waybill.eventlog.Problem.BAD_PARAMETER;
import static io.waybill.spool.rules.state.SpoolProblems.BAD_RANGE;
import static io.waybill.spool.rules.state.SpoolProblems.MESSAGE_TOO_LARGE;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.Refusal;
import io.waybill.avro.site.LaneId;
import io.waybill.avro.site.QueueItems;
import io.waybill.avro.site.StreamPosition;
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
import io.waybill.avro.spool.Spooled;
import io.waybill.avro.spool.Take;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.avro.token.Right;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.RequiredRight;
import io.waybill.eventlog.base.Futures;
import io.waybill.eventlog.host.Admission;
import io.waybill.eventlog.host.Bearer;
import io.waybill.eventlog.host.Host;
import io.waybill.eventlog.host.Service;
import io.waybill.eventlog.sites.SiteService;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.EnumMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Checks callers' commands, puts their names in normal form, and moves large bodies to the chunk store. */
public final class SpoolAdmission implements Admission {
    static final int MAX_INLINE_BYTES = 64 * 1024;
    static final int MAX_KEYWORDS = 32;

    private static final Duration LONGEST_KEEP = Duration.ofDays(36_525);

    private enum Taker {
        SPOOLS,
        STREAM,
        LIMITS
    }

    private final Host host;
    private final SiteService sites;
    private final int maxMessageBytes;
    private final OutboxUpgrade upgrade;
    private final GroupAdmission groups;
    private final Supplier<Service> service;

    /** Takes the name of a spool, and completes when no discard is under way in it. */
    private final Function<String, CompletableFuture<?>> awaitDiscard;

    public SpoolAdmission(
            Host host,
            SiteService sites,
            int maxMessageBytes,
            OutboxUpgrade upgrade,
            Supplier<Service> service,
            Function<String, CompletableFuture<?>> awaitDiscard) {
        this.upgrade = upgrade;
        this.service = service;
        this.awaitDiscard = awaitDiscard;
        groups = new GroupAdmission(sites.names());
        this.sites = sites;
        this.host = host;
        this.maxMessageBytes = maxMessageBytes;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof ForwardMessage forward) {
            LaneId lane = MessageItems.laneOf(Names.checkKey(forward.getSpool()), forward.getPriority());
            upgrade.requireDone();
            return sites.roster()
                    .resolve(call.key())
                    .thenCompose(site -> admit(principal, forward.getMessage())
                            .thenApply(message -> new Call(
                                            site,
                                            call.requestId(),
                                            sites.queueing(lane, MessageItems.itemOf(message, null, null)))
                                    .within(lane.getSubject())));
        }
        return call.command() instanceof SetRoute route
                ? sites.roster().resolve(route.getTo().getSite()).thenCompose(known -> admitHere(principal, call))
                : admitHere(principal, call);
    }

    private CompletableFuture<Call> admitHere(String principal, Call call) {
        SpecificRecord aboutGroups = groups.check(principal, call);
        if (aboutGroups != null) {
            return completedFuture(call.with(aboutGroups));
        }
        return admitCommand(principal, call.command()).thenApply(call::with);
    }

    /** The site service decides the calls that are about another site. */
    @Override
    public CompletableFuture<List<SpecificRecord>> log(Service spools, String principal, List<Call> admitted) {
        if (admitted.stream().allMatch(call -> takerOf(call) == Taker.SPOOLS)) {
            return spools.report(principal, admitted);
        }
        Map<Taker, CompletableFuture<Iterator<SpecificRecord>>> answers = new EnumMap<>(Taker.class);
        admitted.stream()
                .collect(Collectors.groupingBy(SpoolAdmission::takerOf))
                .forEach((taker, calls) -> answers.put(
                        taker,
                        (switch (taker) {
                                    case SPOOLS -> spools.report(principal, calls);
                                    case STREAM -> upgrade.queue(principal, calls);
                                    case LIMITS -> sites.service().submit(principal, calls);
                                })
                                .thenApply(List::iterator)));
        return Futures.all(List.copyOf(answers.values()))
                .thenApply(all -> admitted.stream()
                        .map(call -> requireNonNull(answers.get(takerOf(call)))
                                .join()
                                .next())
                        .map(answer ->
                                answer instanceof StreamPosition queued ? new Spooled(queued.getNumber()) : answer)
                        .toList());
    }

    private static Taker takerOf(Call call) {
        return call.command() instanceof QueueItems
                ? Taker.STREAM
                : call.command() instanceof SetLink ? Taker.LIMITS : Taker.SPOOLS;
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
        if (given.getOrigin() != null || given.getOriginTime() != null) {
            throw BAD_PARAMETER.exception(
                    "only a node fills in origin and originTime, when a message comes from another site");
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
