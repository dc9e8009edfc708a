package io.waybill.fs.rules.dav;

import io.waybill.avro.Blob;
import io.waybill.avro.Refusal;
import io.waybill.avro.fs.Conditions;
import io.waybill.avro.fs.FileStamp;
import io.waybill.avro.fs.Resource;
import io.waybill.eventlog.chunks.Chunks;
import io.waybill.fs.rules.state.FolderProblems;
import io.waybill.fs.rules.state.Inodes;
import java.security.MessageDigest;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Computes entity tags, and evaluates the HTTP preconditions that depend only on the requested file. */
public final class Preconditions {
    private static final int TAG_BYTES = 16;

    private Preconditions() {}

    public static Conditions none() {
        return presenting(List.of());
    }

    /** Returns conditions that require nothing, and only present the lock tokens. */
    public static Conditions presenting(List<String> tokens) {
        return new Conditions(List.of(), tokens, List.of(), List.of(), null);
    }

    /** Returns a strong entity tag, with its quotes. Equal content has equal tags, on every node and at every time. */
    public static String tagOf(Blob content) {
        MessageDigest digest = Chunks.newDigest();
        digest.update((byte) content.getDepth());
        content.getChunks().forEach(chunk -> digest.update(chunk.getHash().bytes()));
        return '"' + HexFormat.of().formatHex(digest.digest(), 0, TAG_BYTES) + '"';
    }

    /** Returns whether the file had other content at the same modification time, so that this time proves nothing. */
    public static boolean isTimeReused(Resource file) {
        return file.getStamp() != null
                && Long.valueOf(Inodes.timeOf(file.getInode()).getEpochSecond())
                        .equals(file.getStamp().getEarlierSecond());
    }

    /** Checks all conditions but the If header's, which involve locks and other paths. A free name is passed as null. */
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

    /** Also checks the stamp, because an edit can bring the same modification time as before, or an earlier one. */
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
