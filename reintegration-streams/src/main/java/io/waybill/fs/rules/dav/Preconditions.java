package io.waybill.fs.rules.dav;

import io.waybill.avro.Blob;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conditions;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.Inodes;
import java.security.MessageDigest;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** Entity tags, and the conditions that need nothing but the file to judge them. */
public final class Preconditions {
    private static final int TAG_BYTES = 16;

    private Preconditions() {}

    public static Conditions none() {
        return holding(List.of());
    }

    /** No condition, from the holder of those locks. */
    public static Conditions holding(List<String> tokens) {
        return new Conditions(List.of(), tokens, List.of(), List.of(), null);
    }

    /** A strong tag, in its quotes. Equal content has equal tags, on every node and at every time. */
    public static String tagOf(Blob content) {
        MessageDigest digest = Chunks.newDigest();
        digest.update((byte) content.getDepth());
        content.getChunks().forEach(chunk -> digest.update(chunk.getHash().bytes()));
        return '"' + HexFormat.of().formatHex(digest.digest(), 0, TAG_BYTES) + '"';
    }

    /** All but the lists, which are about locks and other paths too. */
    public static Optional<Refusal> unmet(Conditions conditions, Place place) {
        Instant since = conditions.getUnmodifiedSince();
        boolean changed = conditions.getMatch().isEmpty()
                ? since != null
                        && place.exists()
                        && Inodes.timeOf(place.found()).getEpochSecond() > since.getEpochSecond()
                : !isAmong(conditions.getMatch(), place);
        return changed || isAmong(conditions.getNoneMatch(), place)
                ? Optional.of(FolderProblems.PRECONDITION_FAILED.refusal(
                        "/%s is not as the request expects it; read it again", place.path()))
                : Optional.empty();
    }

    static boolean hasTag(Place place, String tag) {
        return Inodes.isFile(place.inode()) && tagOf(place.found().getContent()).equals(tag);
    }

    private static boolean isAmong(List<String> tags, Place place) {
        return tags.stream().anyMatch(tag -> tag.equals("*") ? place.exists() : hasTag(place, tag));
    }
}
