package io.waybill.fs.rules.dav;

import io.waybill.avro.Blob;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.fs.rules.FolderProblems;
import io.waybill.fs.rules.Inodes;
import java.security.MessageDigest;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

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

    /** Whether the file had other content at the modification time that it has now, so that this time proves nothing. */
    public static boolean isTimeReused(Resource file) {
        return file.getStamp() != null
                && Long.valueOf(Inodes.timeOf(file.getInode()).getEpochSecond())
                        .equals(file.getStamp().getEarlierSecond());
    }

    /** All but the lists, which are about locks and other paths too. Null stands for a free name. */
    public static Optional<Refusal> unmet(Conditions conditions, String path, @Nullable Resource found) {
        Instant since = conditions.getUnmodifiedSince();
        boolean changed = conditions.getMatch().isEmpty()
                ? since != null && found != null && isChangedSince(since.getEpochSecond(), found)
                : !isAmong(conditions.getMatch(), found);
        return changed || isAmong(conditions.getNoneMatch(), found)
                ? Optional.of(FolderProblems.PRECONDITION_FAILED.refusal(
                        "/%s is not as the request expects it; read it again", path))
                : Optional.empty();
    }

    /** An edit can bring an earlier time than the one that it replaces, or the same. */
    private static boolean isChangedSince(long second, Resource found) {
        long modified = Inodes.timeOf(found.getInode()).getEpochSecond();
        FileStamp stamp = found.getStamp();
        return modified > second
                || (stamp != null
                        && stamp.getTime().getEpochSecond() > second
                        && (modified != second || isTimeReused(found)));
    }

    private static boolean isAmong(List<String> tags, @Nullable Resource found) {
        return found != null && tags.stream().anyMatch(tag -> tag.equals("*") || tag.equals(found.getTag()));
    }
}
