package io.waybill.spool.rules;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.waybill.avro.spool.Excerpt;
import io.waybill.avro.spool.Held;
import io.waybill.avro.spool.Message;
import io.waybill.avro.spool.Range;
import io.waybill.avro.spool.SearchPage;
import io.waybill.avro.spool.SearchSpool;
import io.waybill.spool.rules.state.SpoolMessages;
import io.waybill.spool.rules.state.SpoolProblems;
import io.waybill.spool.rules.state.SpoolView;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.util.List;
import org.apache.avro.specific.SpecificRecord;
import org.jspecify.annotations.Nullable;

/** Searches a spool's messages for a person to look at. A search moves no pointer and delivers nothing. */
final class SpoolSearch {
    private static final int PAGE_MESSAGES = 50;
    private static final int EXCERPT_BYTES = 1024;

    private SpoolSearch() {}

    static SpecificRecord page(SearchSpool query, SpoolView spool) {
        if (!spool.exists()) {
            return SpoolProblems.noSuchSpool(spool).answer();
        }
        long last = spool.head().getLastSeq();
        Range numbers = query.getPattern() == null ? null : query.getPattern().getSeq();
        long lowest = numbers == null || numbers.getLow() == null ? 1 : Math.max(numbers.getLow(), 1);
        long after = Math.min(Math.max(query.getAfter(), lowest - 1), last);
        List<Excerpt> found = spool.messagesAfter(after, spool.scanBlocks())
                .filter(stored -> !SpoolMessages.hasExpired(stored, spool.now())
                        && SpoolMessages.matches(query.getPattern(), stored))
                .limit(PAGE_MESSAGES)
                .map(SpoolSearch::excerpt)
                .toList();
        long reached =
                found.size() == PAGE_MESSAGES ? found.get(PAGE_MESSAGES - 1).getSeq() : spool.endOfScan(after, last);
        return new SearchPage(found, reached < last ? reached : null);
    }

    private static Excerpt excerpt(Held stored) {
        Message message = stored.getMessage();
        return new Excerpt(
                stored.getSeq(),
                stored.getTime(),
                SpoolMessages.isCheckpoint(stored),
                message.getEntry(),
                message.getKeys(),
                message.getKeywords(),
                message.getSender(),
                SpoolMessages.size(message),
                message.getChunks().isEmpty() ? textPreview(message.getBody()) : null,
                message.getSubject(),
                message.getOrigin());
    }

    private static @Nullable String textPreview(ByteBuffer body) {
        int length = Math.min(body.remaining(), EXCERPT_BYTES);
        CharBuffer text = CharBuffer.allocate(length);
        return UTF_8.newDecoder()
                        .decode(body.slice(body.position(), length), text, length == body.remaining())
                        .isError()
                ? null
                : text.flip().toString();
    }
}
