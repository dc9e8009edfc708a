package io.waybill.hub.live;

import io.waybill.avro.imip.CacheCleaned;
import io.waybill.avro.imip.ObjectKey;
import io.waybill.hub.protocol.ImipError;
import io.waybill.hub.protocol.ImipPacket;
import io.waybill.hub.protocol.ImipPeer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The pattern of a clean: a {@code cache_clean} message, which invalidates cache entries. Cache keys and patterns have
 * the same slots: the type; the module and the instance; the requester's four words; and the identifier's four. A star
 * or a missing word matches anything.
 */
public record CleanPattern(CacheCleaned given, List<String> slots) {
    static final int SLOTS = 11;
    static final String ANY = "*";
    static final CleanPattern ALL = of(new CacheCleaned(ANY, "", ""));

    public static CleanPattern of(CacheCleaned given) {
        List<String> slots = new ArrayList<>(SLOTS);
        spread(ImipPacket.words(given.getType().toLowerCase(Locale.ROOT)), 0, 1, ANY, slots);
        spread(ImipPacket.words(given.getKey()), 0, 6, ANY, slots);
        spread(ImipPacket.words(given.getIdentifier()), 0, 4, ANY, slots);
        return new CleanPattern(given, slots);
    }

    /** Replies with an error and returns null if the clean names nothing: a misspelt field must not empty every cache. */
    static @Nullable CleanPattern read(ImipPeer from, ImipPacket packet) {
        CacheCleaned given = new CacheCleaned(packet.get("key"), packet.get("type"), packet.get("identifier"));
        if (!isValid(given)) {
            from.reply(packet, ImipError.BAD_REQUEST.packet("a cache_clean needs a key of one to six words"));
            return null;
        }
        return of(given);
    }

    static boolean isValid(CacheCleaned given) {
        return ImipPacket.words(given.getKey()).size() <= 6
                && !(given.getKey() + given.getType() + given.getIdentifier()).isBlank();
    }

    static List<String> slotsOf(ObjectKey key) {
        List<String> identifier = ImipPacket.words(key.getIdentifier());
        List<String> slots = new ArrayList<>(SLOTS);
        slots.add(key.getType());
        spread(key.getType().equals("object") ? identifier : List.of(), 2, 2, "", slots);
        spread(ImipPacket.words(key.getRequester()), 0, 4, "", slots);
        spread(identifier, 0, 4, "", slots);
        return slots;
    }

    boolean matches(ObjectKey key) {
        List<String> words = slotsOf(key);
        return IntStream.range(0, SLOTS)
                .allMatch(slot -> slots.get(slot).equals(ANY) || slots.get(slot).equals(words.get(slot)));
    }

    ImipPacket packet() {
        ImipPacket packet = ImipPacket.of("cache_clean", "key", given.getKey());
        packet = given.getType().isEmpty() ? packet : packet.with("type", given.getType());
        return given.getIdentifier().isEmpty() ? packet : packet.with("identifier", given.getIdentifier());
    }

    private static void spread(List<String> words, int first, int count, String absent, List<String> slots) {
        for (int index = first; index < first + count; index++) {
            slots.add(index < words.size() ? words.get(index) : absent);
        }
    }
}
