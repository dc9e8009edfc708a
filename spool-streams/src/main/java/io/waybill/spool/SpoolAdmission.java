package io.waybill.spool;

import static io.waybill.eventlog.Problem.BAD_PARAMETER;
import static io.waybill.spool.SpoolProblems.BAD_RANGE;
import static io.waybill.spool.SpoolProblems.MESSAGE_TOO_LARGE;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.waybill.avro.spool.Advise;
import io.waybill.avro.spool.Discard;
import io.waybill.avro.spool.ForwardMessage;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Pattern;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.SpoolMessage;
import io.waybill.avro.spool.WriteCheckpoint;
import io.waybill.eventlog.Admission;
import io.waybill.eventlog.Call;
import io.waybill.eventlog.Names;
import io.waybill.eventlog.chunks.ChunkStore;
import io.waybill.eventlog.sites.SiteNames;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Checks callers' commands, puts their names in normal form, and moves large bodies to the chunk store. */
final class SpoolAdmission implements Admission {
    static final int MAX_INLINE_BYTES = 64 * 1024;
    static final int MAX_KEYWORDS = 32;

    private final ChunkStore chunks;
    private final SiteNames sites;
    private final int maxMessageBytes;

    SpoolAdmission(ChunkStore chunks, SiteNames sites, int maxMessageBytes) {
        this.sites = sites;
        this.chunks = chunks;
        this.maxMessageBytes = maxMessageBytes;
    }

    @Override
    public CompletableFuture<Call> admit(String principal, Call call) {
        if (call.command() instanceof ForwardMessage forward) {
            String site = sites.resolve(call.key());
            String spool = Names.checkKey(forward.getSpool());
            return admit(principal, forward.getMessage())
                    .thenApply(message ->
                            new Call(site, call.requestId(), new ForwardMessage(spool, message)).within(spool));
        }
        return admitCommand(principal, call.command()).thenApply(call::with);
    }

    private CompletableFuture<SpecificRecord> admitCommand(String principal, SpecificRecord command) {
        if (command instanceof SpoolMessage spool) {
            return admit(principal, spool.getMessage()).thenApply(SpoolMessage::new);
        }
        if (command instanceof WriteCheckpoint checkpoint) {
            if (checkpoint.getMessage().getExpires() != null) {
                throw BAD_PARAMETER.exception("a checkpoint cannot expire: recovery would lose all that it covers");
            }
            Pattern discard = check(checkpoint.getDiscard());
            return admit(principal, checkpoint.getMessage())
                    .thenApply(message -> new WriteCheckpoint(message, checkpoint.getPrepend(), discard));
        }
        if (command instanceof Discard discard) {
            return completedFuture(new Discard(check(discard.getPattern())));
        }
        if (command instanceof Advise advice
                && Math.min(
                                requireNonNullElse(advice.getMaxMessages(), 0L),
                                requireNonNullElse(advice.getMaxBytes(), 0L))
                        < 0) {
            throw BAD_PARAMETER.exception("a limit cannot be negative; 0 lifts it");
        }
        return completedFuture(command);
    }

    static @Nullable Pattern check(@Nullable Pattern pattern) {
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

    /** Returns a copy in normal form. */
    Message check(String principal, Message given) {
        if (Messages.size(given) > maxMessageBytes) {
            throw MESSAGE_TOO_LARGE.exception(
                    "the body has %d bytes, and the limit is %d; split it, or raise spool.max-message-bytes",
                    Messages.size(given), maxMessageBytes);
        }
        if (!given.getChunks().isEmpty() && given.getBody().hasRemaining()) {
            throw BAD_PARAMETER.exception("a message cannot have both a body and chunks");
        }
        given.getKeys().keySet().forEach(SpoolAdmission::checkKey);
        String spooler = Names.check("a spooler", requireNonNullElse(given.getSpooler(), principal));
        String sender = given.getSender() == null ? spooler : Names.check("a sender", given.getSender());
        return new Message(
                given.getEntry(),
                given.getKeys(),
                checkKeywords(given.getKeywords()),
                given.getExpires(),
                sender,
                spooler,
                given.getBody(),
                given.getChunks());
    }

    private CompletableFuture<Message> admit(String principal, Message given) {
        if (!given.getChunks().isEmpty()) {
            throw BAD_PARAMETER.exception("only a node fills in chunks; send the payload as body");
        }
        Message message = check(principal, given);
        if (message.getBody().remaining() <= MAX_INLINE_BYTES) {
            return completedFuture(message);
        }
        return chunks.put(message.getBody()).thenApply(stored -> {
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
